import type Koa from 'koa';
import type { Core } from '../../core.ts';
import { Problem } from '../../errors.ts';
import { sameSecret } from '../../storage/secrets.ts';
import { asProblem, refuse } from '../../web/failures.ts';
import { SCIM_TYPES } from './errors.ts';
import { SCIM_PATH } from './read.ts';

/** The shared code's refusals, in RFC 7644's words. */
const SCIM_TYPE_OF: Record<string, string> = {
  already_taken: 'uniqueness',
  invalid_input: 'invalidValue',
  invalid_request: 'invalidSyntax',
};

function authenticate(ctx: Koa.Context, { config }: Core): void {
  const given = /^Bearer +(\S+)$/i.exec(ctx.get('Authorization'))?.[1] ?? '';
  if ([config.scim?.token, config.scim?.previous_token].some((token) => token && sameSecret(given, token)))
    return;
  ctx.set('WWW-Authenticate', 'Bearer realm="SCIM"');
  throw new Problem(401, 'invalid_token', 'Send the SCIM token as a bearer token.');
}

/** Stands before every path under /scim/v2, known or not: checks the token, and writes failures as SCIM does. */
export function scimGate(core: Core): Koa.Middleware {
  return async (ctx, next) => {
    if (!`${ctx.path}/`.startsWith(`${SCIM_PATH}/`)) return next() as Promise<void>;
    try {
      authenticate(ctx, core);
      await next();
    } catch (error) {
      const problem = asProblem(error, core.log);
      refuse(ctx, problem);
      ctx.body = {
        schemas: ['urn:ietf:params:scim:api:messages:2.0:Error'],
        status: String(problem.status),
        scimType: SCIM_TYPES.find((type) => type === problem.code) ?? SCIM_TYPE_OF[problem.code],
        detail: problem.message,
      };
    }
    if (ctx.body) ctx.set('Content-Type', 'application/scim+json');
  };
}
