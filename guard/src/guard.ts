import { createRemoteJWKSet, errors, jwtVerify, type JWTPayload } from 'jose';
import { callerFrom, isAccessClaims } from './caller.ts';
import { Follower } from './follower.ts';
import {
  expressMiddleware,
  koaMiddleware,
  type Check,
  type ExpressMiddleware,
  type ExpressRequest,
  type KoaContext,
  type KoaMiddleware,
  type RouteRule,
} from './middleware.ts';
import { withDefaults, type GuardOptions } from './options.ts';
import { assertRule, breachOf } from './rule.ts';
import { invalidToken, missingToken, unavailable, type Refusal } from './verdict.ts';

export interface Guard {
  /** Judges the value of an `Authorization` header. It throws only for a malformed rule. */
  check: Check;
  /** Puts the caller in `ctx.state.caller`, or answers with the refusal. */
  koa<Context extends KoaContext = KoaContext>(rule?: RouteRule<Context>): KoaMiddleware<Context>;
  /** Puts the caller in `res.locals.caller`, or answers with the refusal. */
  express<Request extends ExpressRequest = ExpressRequest>(
    rule?: RouteRule<Request>,
  ): ExpressMiddleware<Request>;
  /** Waits for the first snapshot, through any outage. Rejects if the issuer refuses the guard's settings. */
  ready(): Promise<void>;
  /** For a readiness probe. `ready` is false whenever every token would get 503. */
  status(): { ready: boolean; heardAt: Date | undefined; revocations: number };
  close(): Promise<void>;
}

const BEARER = /^bearer +/i;
const ALGORITHMS = ['RS256', 'ES256'];
const LONGEST_TOKEN = 16_384;
const LONGEST_WAIT = 10;

/** Why a token failed, or undefined if the fault lies in getting the keys. */
function refusalFor(error: unknown): Refusal | undefined {
  if (error instanceof errors.JWTExpired) return invalidToken('The token has expired.');
  if (error instanceof errors.JWTClaimValidationFailed) {
    if (error.claim === 'aud') return invalidToken('The token is for another audience.');
    if (error.claim === 'iss') return invalidToken('The token is from another issuer.');
    if (error.claim === 'typ') return invalidToken('This is not an access token.');
  }
  const keyFaults = [errors.JOSEError.code, errors.JWKSTimeout.code, errors.JWKSInvalid.code];
  if (!(error instanceof errors.JOSEError) || keyFaults.includes(error.code)) return undefined;
  return invalidToken('The token is not valid.');
}

/** Starts following the issuer's revocation feed at once. */
export function createGuard(options: GuardOptions): Guard {
  const settings = withDefaults(options);
  const { issuer, audience, clockTolerance, maxSilence, stayOpen, now } = settings;

  // Keys never age out: the feed says when they change, so an outage leaves them usable.
  const keys = createRemoteJWKSet(new URL(`${settings.serverUrl}/.well-known/jwks.json`), {
    cacheMaxAge: Infinity,
    cooldownDuration: 1000,
  });
  const follower = new Follower({
    ...settings,
    wait: Math.min(Math.floor(maxSilence / 3) / 1000, LONGEST_WAIT),
    async onKeys(kids) {
      const held = keys.jwks()?.keys;
      if (held?.length !== kids.length || held.some(({ kid }) => !kids.includes(kid ?? ''))) {
        await keys.reload();
      }
    },
  });

  function isReady(time: number): boolean {
    return follower.heardAt !== undefined && (stayOpen || time - follower.heardAt <= maxSilence);
  }

  const check: Check = async (authorization, rule = {}) => {
    assertRule(rule);
    const scheme = typeof authorization === 'string' ? BEARER.exec(authorization) : null;
    if (!scheme) return missingToken();
    const token = scheme.input.slice(scheme[0].length);
    if (token.length > LONGEST_TOKEN) return invalidToken('The token is too long.');
    const time = now();
    if (!isReady(time)) return unavailable();

    let claims: JWTPayload;
    try {
      ({ payload: claims } = await jwtVerify(token, keys, {
        issuer,
        audience,
        typ: 'at+jwt',
        algorithms: ALGORITHMS,
        clockTolerance,
        currentDate: new Date(time),
      }));
    } catch (error) {
      return refusalFor(error) ?? unavailable();
    }
    if (!isAccessClaims(claims)) return invalidToken('This is not an access token.');
    if (follower.revocations.covers(claims)) return invalidToken('The token has been revoked.');
    const caller = callerFrom(claims);
    return breachOf(rule, caller) ?? { ok: true, caller };
  };

  return {
    check,
    koa: (rule = {}) => koaMiddleware(check, rule),
    express: (rule = {}) => expressMiddleware(check, rule),
    ready: () => follower.ready(),
    status: () => ({
      ready: isReady(now()),
      heardAt: follower.heardAt === undefined ? undefined : new Date(follower.heardAt),
      revocations: follower.revocations.size,
    }),
    close: () => follower.close(),
  };
}
