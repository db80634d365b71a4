import { passwordApiRoutes } from '../api/passwords.ts';
import { identityCallback } from '../compat/identity-api.ts';
import { passwordGrants } from '../compat/password-grants.ts';
import { sendLink } from '../compat/send-link.ts';
import type { Core } from '../core.ts';
import { ownPasswordRoutes } from '../self-service/password.ts';
import { emailLinkRoutes } from '../signin/email-link/links.ts';
import { createGuesses } from '../signin/password/guesses.ts';
import { invitationRoutes } from '../signin/password/invitation.ts';
import { passwordRoutes } from '../signin/password/pages.ts';
import { registerChoice, registerRoutes } from '../signin/password/register.ts';
import { resetRoutes } from '../signin/password/reset.ts';
import type { Feature } from './feature.ts';

export function passwordsFeature(core: Core): Feature {
  const { identity_api, passwords } = core.config;
  const guesses = createGuesses(core);
  return {
    routes: [
      ...passwordRoutes(core, guesses),
      ...resetRoutes(core, guesses),
      ...invitationRoutes(core),
      ...ownPasswordRoutes(core, guesses),
      ...passwordApiRoutes(core, guesses),
      ...emailLinkRoutes(core),
      ...(passwords.self_registration ? registerRoutes(core) : []),
      ...(identity_api ? [identityCallback(core, guesses, identity_api.client_id)] : []),
    ],
    choices: passwords.self_registration ? [registerChoice(core)] : [],
    grants: passwordGrants(core, guesses),
    sendLink: sendLink(core),
    async start() {
      // Only a warning, because the client may yet be made on the admin pages.
      if (identity_api && !(await core.clients.find(identity_api.client_id))) {
        core.log.warn(`identity_api.client_id is ${identity_api.client_id}, but there is no such client`);
      }
    },
  };
}
