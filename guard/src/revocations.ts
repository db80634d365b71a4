import type { AccessClaims } from './caller.ts';

const KINDS = ['session', 'token', 'account', 'client', 'service'] as const;

/** One entry of the issuer's feed. */
export interface Revocation {
  kind: (typeof KINDS)[number];
  subject: string;
  /** A revision for `account`; epoch seconds for `client` and `service`. */
  threshold?: number;
  /** Epoch seconds at which the last token that it concerns expires. */
  exp: number;
}

export function isRevocation(entry: unknown): entry is Revocation {
  const { kind, subject, threshold, exp } = (entry ?? {}) as Record<string, unknown>;
  return (
    KINDS.some((known) => known === kind) &&
    typeof subject === 'string' &&
    typeof exp === 'number' &&
    (kind === 'session' || kind === 'token' || typeof threshold === 'number')
  );
}

/** Entries may come twice and in any order: one is kept for each subject, with the widest reach. */
export class RevocationList {
  readonly #kinds: Record<Revocation['kind'], Map<string, { threshold: number; exp: number }>> = {
    session: new Map(),
    token: new Map(),
    account: new Map(),
    client: new Map(),
    service: new Map(),
  };

  get size(): number {
    return KINDS.reduce((sum, kind) => sum + this.#kinds[kind].size, 0);
  }

  add({ kind, subject, threshold = 0, exp }: Revocation): void {
    const held = this.#kinds[kind].get(subject);
    this.#kinds[kind].set(subject, {
      threshold: Math.max(threshold, held?.threshold ?? 0),
      exp: Math.max(exp, held?.exp ?? 0),
    });
  }

  forgetExpired(before: number): void {
    for (const entries of Object.values(this.#kinds)) {
      for (const [subject, { exp }] of entries) if (exp < before) entries.delete(subject);
    }
  }

  covers({ sub, sid, jti, iat, client_id, session_client_id }: AccessClaims): boolean {
    const { session, token, account, client, service } = this.#kinds;
    if (token.has(jti) || iat <= (client.get(client_id)?.threshold ?? -1)) return true;
    if (sid === undefined) return iat <= (service.get(client_id)?.threshold ?? -1);
    if (session.has(sid)) return true;
    if (session_client_id && iat <= (client.get(session_client_id)?.threshold ?? -1)) return true;
    const lowest = account.get(sub)?.threshold;
    // A person's `jti` begins with the revision that their account had when it was issued.
    return lowest !== undefined && Number(/^\d+(?=\.)/.exec(jti)?.[0] ?? -1) < lowest;
  }
}
