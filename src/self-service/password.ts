import { owesSecondFactor } from '../accounts/credentials.ts';
import type { Core } from '../core.ts';
import { visitorOf } from '../signin/code/pages.ts';
import { beginJourney, goTo } from '../signin/journey.ts';
import { changePassword, hashOfAccount } from '../signin/password/change.ts';
import { faultsOf, type Faults } from '../signin/password/forms.ts';
import type { Guesses } from '../signin/password/guesses.ts';
import { askForSecondFactor } from '../signin/second-factor/step-up.ts';
import { textOf } from '../web/body.ts';
import { page, type PageRequest } from '../web/page.ts';
import { redirect } from '../web/redirect.ts';
import type { Context, Route } from '../web/route.ts';

const PATH = '/account/password';

export function ownPasswordRoutes(core: Core, guesses: Guesses): Route[] {
  async function handle(ctx: Context, { person, form }: PageRequest): Promise<void> {
    const { account } = person;
    const login = account.username ?? account.email;
    if (login && (await owesSecondFactor(core.db.prisma, person))) {
      return askForSecondFactor(core, ctx, person, PATH);
    }
    const show = async (faults?: Faults): Promise<void> => {
      const hasPassword = (await hashOfAccount(core, account.id)) !== undefined;
      core.views.render(ctx, 'password/change', {
        login,
        hasPassword,
        length: core.config.passwords.min_length,
        ...faults,
      });
    };
    if (ctx.method !== 'POST' || !login) return show();
    try {
      await changePassword(core, guesses, person, {
        current: textOf(form, 'current_password'),
        password: textOf(form, 'password'),
        visitor: visitorOf(core, ctx),
        language: core.views.language(ctx),
      });
      redirect(core, ctx, PATH, 'password.changed');
    } catch (error) {
      await show(faultsOf(core, ctx, error));
    }
  }

  return [
    page({ method: 'GET', path: PATH, access: 'signed-in', ownership: true, handle }),
    page({ method: 'POST', path: PATH, access: 'signed-in', ownership: true, handle }),
    page({
      method: 'GET',
      path: `${PATH}/reset`,
      access: 'signed-in',
      async handle(ctx, { person: { account } }) {
        const who = account.email ?? account.phoneNumber ?? undefined;
        goTo(core, ctx, await beginJourney(core, ctx, { returnTo: '/account', who }), '/reset');
      },
    }),
  ];
}
