/** Having an OpenID provider ask the person again, and making sure that it did. */
import { epochSeconds } from '../../clock.ts';
import { UpstreamError } from '../result.ts';
import type { CallbackPhase } from '../strategy.ts';

/** Seconds. Not 0, which some issuers read as no limit, and others can never meet. */
const MAX_AGE = 60;

/** `max_age` is what obliges an issuer to send `auth_time`. */
export const SIGN_IN_AGAIN = { prompt: 'login', max_age: String(MAX_AGE) };

/** The browser can take the parameters out of the URL again, so only the ID token shows that they were heeded. */
export function requireFresh(
  { auth_time, iat }: Record<string, unknown>,
  { now, startedAt }: CallbackPhase<unknown>,
): void {
  if (typeof auth_time !== 'number') {
    throw new UpstreamError(
      'stale_sign_in',
      'The ID token has no auth_time, though max_age was sent. If this issuer never sends it, set check_auth_time: false',
    );
  }
  // Each span is read from one clock, so the two clocks need not agree.
  const age = Number(iat) - auth_time;
  if (age > epochSeconds(now) - startedAt + MAX_AGE) {
    throw new UpstreamError('stale_sign_in', `A new sign-in was asked for, and this one is ${age} s old`);
  }
}
