import { allowsMethod } from '../../accounts/clients.ts';
import type { Core } from '../../core.ts';
import { textOf } from '../../web/body.ts';
import type { Route } from '../../web/route.ts';
import { finishJourney } from '../finish.ts';
import type { Choice } from '../identify.ts';
import { journeyStep } from '../journey.ts';
import { provePasskey, requestOptions } from './prove.ts';
import { offersPasskeys, parseCredential } from './relying-party.ts';

export function passkeyChoice(core: Core): Choice {
  return {
    template: 'factors/passkey-choice',
    data: ({ id, client }) =>
      offersPasskeys(core) && allowsMethod(client, 'passkey')
        ? { options: requestOptions(core, id) }
        : undefined,
  };
}

export function passkeySignInRoute(core: Core): Route {
  return journeyStep({
    method: 'POST',
    path: '/passkey',
    async handle(ctx, journey, form) {
      const proof = await provePasskey(core, journey.id, parseCredential(textOf(form, 'credential')), ctx.ip);
      if (proof) return finishJourney(core, ctx, journey, proof);
      ctx.status = 400;
      core.views.render(ctx, 'factors/passkey-unknown', { journey });
    },
  });
}
