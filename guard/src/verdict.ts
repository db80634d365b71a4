import type { Caller } from './caller.ts';

/** The reply to send, as RFC 6750 has it. */
export interface Refusal {
  ok: false;
  status: 401 | 403 | 503;
  headers: Record<string, string>;
  body: { error: string; error_description: string };
}

export type Verdict = { ok: true; caller: Caller } | Refusal;

function challenge(status: 401 | 403, error: string, description: string): Refusal {
  return {
    ok: false,
    status,
    headers: { 'WWW-Authenticate': `Bearer error="${error}", error_description="${description}"` },
    body: { error, error_description: description },
  };
}

/** RFC 6750 §3.1 wants no error code in the challenge to a request that brought no token. */
export function missingToken(): Refusal {
  return {
    ...challenge(401, 'missing_token', 'Send an access token in the Authorization header.'),
    headers: { 'WWW-Authenticate': 'Bearer' },
  };
}

export function invalidToken(description: string): Refusal {
  return challenge(401, 'invalid_token', description);
}

export function insufficientScope(description: string): Refusal {
  return challenge(403, 'insufficient_scope', description);
}

/** Never a 401, which would make an app throw away tokens that may be good. */
export function unavailable(): Refusal {
  return {
    ok: false,
    status: 503,
    headers: { 'Retry-After': '1' },
    body: { error: 'temporarily_unavailable', error_description: 'Tokens cannot be checked just now.' },
  };
}
