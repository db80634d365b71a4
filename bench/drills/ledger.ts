import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Site } from '../../test/support/site.ts';
import { hireStaff, importRoster, NUMBERS } from './staff.ts';

const PHONES = 8;
/** No two phones share a number, and the last few are left for a drill's own sign-ins. */
const LOAD_NUMBERS = NUMBERS.slice(0, 62 * PHONES);
const REFRESHES_A_SESSION = 4;
/** The load stops by itself, whatever becomes of the drill. */
const LONGEST_RUN = 20 * 60_000;

type Kind = 'sign-in' | 'refresh' | 'introspection' | 'revocation' | 'import';

interface Session {
  accessToken: string;
  /** Every one that was acknowledged, the newest last. */
  refreshTokens: string[];
  state: 'live' | 'revoking' | 'revoked';
}

/**
 * Mixed load that writes down everything the server acknowledges, and afterwards holds the server to it.
 * `patience` is how long a phone waits for its message: a drill in which none may be lost gives it longer.
 */
export async function startLedger(site: Site, { patience = 2000 } = {}) {
  await hireStaff(site);
  const sessions: Session[] = [];
  const replies: { kind: Kind; status: number; began: number; ms: number }[] = [];
  const broken: string[] = [];
  let deadline = performance.now() + LONGEST_RUN;
  let files = 0;
  let imported = 0;
  const running = () => performance.now() < deadline;

  /** Resolves to the body if acknowledged. Only a 503 or no reply at all is an excuse. */
  async function attempt(kind: Kind, request: ReturnType<Site['request']>) {
    const began = performance.now();
    const { status, body } = await request;
    replies.push({ kind, status, began, ms: performance.now() - began });
    if (status === 200) return body || {};
    // A crash may take a code that was waiting; a second import may find the first still running.
    const excused = [0, 503, ...(kind === 'sign-in' ? [400, 403] : []), ...(kind === 'import' ? [409] : [])];
    if (!excused.includes(status)) broken.push(`${kind}: ${status} ${JSON.stringify(body)}`);
    await sleep(100);
  }

  async function use(session: Session) {
    const tokens = await attempt('refresh', site.refresh(session.refreshTokens.at(-1)!));
    if (!tokens) return;
    session.refreshTokens.push(tokens.refresh_token);
    session.accessToken = tokens.access_token;
    const state = await attempt('introspection', site.introspect(session.accessToken));
    if (state && !state.active) broken.push('A live session was inactive.');
  }

  async function signIn(number: string) {
    const tokens = await attempt('sign-in', site.signIn(number, patience));
    if (!tokens) return undefined;
    const session: Session = {
      accessToken: tokens.access_token,
      refreshTokens: [tokens.refresh_token],
      state: 'live',
    };
    sessions.push(session);
    return session;
  }

  async function phone(index: number) {
    let previous: Session | undefined;
    for (let turn = 0; running(); turn++) {
      const fresh = await signIn(LOAD_NUMBERS[(index + turn * PHONES) % LOAD_NUMBERS.length]!);
      // A phone that cannot sign in anew goes on with the session that it has.
      const session = fresh ?? previous;
      for (let n = 0; session && n < REFRESHES_A_SESSION; n++) await use(session);
      if (fresh && previous && turn % 2) {
        previous.state = 'revoking';
        if (await attempt('revocation', site.revoke(previous.refreshTokens.at(-1)!)))
          previous.state = 'revoked';
      }
      previous = session;
      await sleep(50);
    }
  }

  /** Each file has one more person, so an import that was lost would show as a joiner too many in the next. */
  async function importNext(size: number) {
    const result = await attempt('import', importRoster(site, size));
    if (result?.data.joined > size - imported) broken.push(`Import ${imported} was lost.`);
    if (result) imported = size;
    return result;
  }

  async function hrSystem() {
    while (running()) await Promise.all([importNext(++files), sleep(1000)]);
  }

  async function audit(session: Session, index: number) {
    if (session.state === 'revoking') return;
    const live = session.state === 'live';
    const { body } = await site.introspect(session.accessToken);
    if (body.active !== live)
      broken.push(`A ${session.state} session introspects as ${JSON.stringify(body)}.`);

    // Had the last refresh been lost, the token before the previous one would still be within its grace.
    const outdated = live && index % 2 ? session.refreshTokens.at(-3) : undefined;
    const { status } = await site.refresh(outdated ?? session.refreshTokens.at(-1)!);
    if (status !== (live && !outdated ? 200 : 400)) {
      broken.push(`${outdated ? 'An outdated' : `A ${session.state}`} refresh token got ${status}.`);
    }
  }

  const load = Promise.all([hrSystem(), ...Array.from({ length: PHONES }, (_, index) => phone(index))]);
  const acknowledged = (kind: Kind, since = 0) =>
    replies.filter((reply) => reply.kind === kind && reply.status === 200 && reply.began >= since).length;

  return {
    replies,
    /** Waits until sign-ins, refreshes and revocations all succeed again. */
    async flowing() {
      const since = performance.now();
      const kinds = ['sign-in', 'refresh', 'revocation'] as const;
      await until(
        () => ({ quiet: kinds.filter((kind) => !acknowledged(kind, since)), broken: broken.slice(0, 3) }),
        ({ quiet }) => !quiet.length,
      );
    },
    async settle() {
      deadline = 0;
      await load;
      assert(await importNext(++files), 'The last import failed.');
      for (const [index, session] of sessions.entries()) await audit(session, index);
      assert(
        !broken.length,
        [
          ...new Set(broken),
          ...site
            .loggedErrors()
            .filter((line) => line.includes('A request failed'))
            .slice(0, 3),
        ].join('\n'),
      );
      return `kept ${acknowledged('sign-in')} sign-ins, ${acknowledged('refresh')} refreshes, ${acknowledged('revocation')} revocations and ${acknowledged('import')} imports`;
    },
    async [Symbol.asyncDispose]() {
      deadline = 0;
      await load;
    },
  };
}

export type Ledger = Awaited<ReturnType<typeof startLedger>>;

export async function until<T>(look: () => T | Promise<T>, isDone: (seen: T) => unknown = Boolean) {
  const deadline = performance.now() + 5 * 60_000;
  for (;;) {
    const seen = await look();
    if (isDone(seen)) return seen;
    assert(performance.now() < deadline, `Still ${JSON.stringify(seen)} after five minutes.`);
    await sleep(25);
  }
}
