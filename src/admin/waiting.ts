import { displayName } from '../accounts/account.ts';
import { searchAccounts } from '../accounts/search.ts';
import { dismissWaiting, giveWaiting, listWaiting, requireWaiting } from '../accounts/waiting.ts';
import type { Core } from '../core.ts';
import { Problem } from '../errors.ts';
import { textOf } from '../web/body.ts';
import { refuse } from '../web/failures.ts';
import { page } from '../web/page.ts';
import { redirect } from '../web/redirect.ts';
import { param, type Context, type Route } from '../web/route.ts';

const access = 'lanyard:users:write';

export function waitingPages(core: Core): Route[] {
  async function showPeople(ctx: Context, q: string, error?: string): Promise<void> {
    const waiting = await requireWaiting(core, core.db.prisma, param(ctx, 'id'));
    const found = q.trim() ? await searchAccounts(core, { q, status: 'active', limit: 20 }) : undefined;
    core.views.render(ctx, 'admin/waiting/give', { waiting, q, found, error, displayName });
  }

  return [
    page({
      method: 'GET',
      path: '/admin/waiting',
      access: 'lanyard:users:read',
      async handle(ctx, { form }) {
        const q = textOf(form, 'q');
        const waiting = await listWaiting(core, { q, cursor: textOf(form, 'cursor'), limit: 50 });
        core.views.render(ctx, 'admin/waiting/index', { waiting, q });
      },
    }),
    page({
      method: 'GET',
      path: '/admin/waiting/:id',
      access,
      handle: (ctx, { form }) => showPeople(ctx, textOf(form, 'q')),
    }),
    page({
      method: 'POST',
      path: '/admin/waiting/:id/give',
      access,
      async handle(ctx, { actor, form }) {
        try {
          await giveWaiting(core, actor, param(ctx, 'id'), textOf(form, 'user_id'));
          redirect(core, ctx, '/admin/waiting', 'admin-roster.given');
        } catch (error) {
          if (!(error instanceof Problem)) throw error;
          refuse(ctx, error);
          await showPeople(ctx, textOf(form, 'q'), error.message);
        }
      },
    }),
    page({
      method: 'POST',
      path: '/admin/waiting/:id/dismiss',
      access,
      async handle(ctx, { actor }) {
        await dismissWaiting(core, actor, param(ctx, 'id'));
        redirect(core, ctx, '/admin/waiting', 'admin-roster.dismissed');
      },
    }),
  ];
}
