import { admit } from '../../accounts/person.ts';
import type { Core } from '../../core.ts';
import { Problem } from '../../errors.ts';
import type { Grant } from '../../oidc/issuer.ts';
import { issueTokens, readTokenRequest } from '../../oidc/sign-in.ts';
import { textOf } from '../../web/body.ts';
import { collectApproval, findRequest } from './requests.ts';

export const APPROVAL_GRANT = 'urn:lanyard:grant-type:approval';

/** An app polls for its new tokens, with the errors of the device flow (RFC 8628). */
export function approvalGrants(core: Core): Grant[] {
  const handle: Grant['handle'] = async (ctx, client, params) => {
    const secret = textOf(params, 'approval_token');
    if (!secret) throw new Problem(400, 'invalid_request', 'missing approval_token parameter');
    const request = await findRequest(core, secret);
    const expired = new Problem(400, 'expired_token', 'The request has expired or has been used.');
    if (request?.clientId !== client.client_id || request.scope === null) throw expired;
    if (!request.accountId)
      throw new Problem(400, 'authorization_pending', 'No manager has approved this yet.');

    const { scope, audience, device } = request;
    const asked = readTokenRequest(core, client, { scope, audience, device });
    const proof = await collectApproval(core, request);
    const person = proof && (await admit(core, proof));
    if (!person) throw expired;
    return issueTokens(core, ctx, person, asked);
  };
  // The two ways by which an app comes to hold a pending token.
  return (['passwordless', 'authorization_code'] as const).map((allowedBy) => ({
    type: APPROVAL_GRANT,
    allowedBy,
    params: ['approval_token'],
    handle,
  }));
}
