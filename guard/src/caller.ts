import type { JWTPayload } from 'jose';

/** Whoever a verified access token speaks for. */
export interface Caller {
  /** The person's id, which never changes, or a service's client id. */
  sub: string;
  /** The app or service that was given the token. */
  clientId: string;
  /** The device session. A service has none. */
  sid: string | undefined;
  /** A service that calls in its own name, for no person. */
  service: boolean;
  /** A number that proved itself but is not on the roster yet. */
  pending: boolean;
  permissions: readonly string[];
  scopes: readonly string[];
  /** E.164. Present under the scope `phone` or `phone_number`. */
  phoneNumber: string | undefined;
  claims: AccessClaims;
}

export interface AccessClaims extends JWTPayload {
  sub: string;
  jti: string;
  iat: number;
  exp: number;
  client_id: string;
  permissions: string[];
  sid?: string;
  /** After a token exchange: the client whose device session this is. */
  session_client_id?: string;
}

export function isAccessClaims(claims: JWTPayload): claims is AccessClaims {
  return (
    typeof claims.sub === 'string' &&
    typeof claims.jti === 'string' &&
    typeof claims.iat === 'number' &&
    typeof claims.exp === 'number' &&
    typeof claims.client_id === 'string' &&
    Array.isArray(claims.permissions) &&
    (claims.sid === undefined || typeof claims.sid === 'string')
  );
}

export function callerFrom(claims: AccessClaims): Caller {
  return {
    sub: claims.sub,
    clientId: claims.client_id,
    sid: claims.sid,
    service: claims.sid === undefined,
    pending: Boolean(claims.pending),
    permissions: claims.permissions,
    scopes: typeof claims.scope === 'string' && claims.scope ? claims.scope.split(' ') : [],
    phoneNumber: typeof claims.phone_number === 'string' ? claims.phone_number : undefined,
    claims,
  };
}
