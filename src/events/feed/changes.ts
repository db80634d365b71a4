import { after, epochSeconds, MINUTE } from '../../clock.ts';
import { Prisma, type PrismaClient } from '../../storage/generated/client.ts';
import { encodeCursor, type Cursor, type Horizon } from './cursor.ts';

export type Reader = Pick<PrismaClient, '$queryRaw'>;

interface FeedEntry {
  kind: string;
  subject: string;
  threshold?: number;
  exp: number;
}

export interface FeedPage {
  data: FeedEntry[];
  next: string;
  /** The first page of a snapshot, which replaces all that the reader holds. */
  reset: boolean;
  /** The reader is not up to date until it gets a page without this. */
  more: boolean;
}

interface Row {
  id: bigint;
  kind: string;
  subject: string;
  threshold: bigint | null;
  expires_at: Date;
}

export const PAGE_SIZE = 5000;

/** A reader whose clock is behind ours still accepts a token that has only just expired. */
const CLOCK_MARGIN = MINUTE;

/**
 * A restart, a failover or a restore can hand out a transaction id for the second time. Each of them
 * changes the server's start time or an oid, and so sends readers back to a snapshot.
 */
export async function currentHorizon(db: Reader): Promise<{ run: string; horizon: Horizon }> {
  const [{ run, snapshot }] = await db.$queryRaw<[{ run: string; snapshot: string }]>`
    SELECT concat_ws('/', extract(epoch FROM pg_postmaster_start_time()), oid, 'revocations'::regclass::oid) AS run,
           pg_current_snapshot()::text AS snapshot
    FROM pg_database WHERE datname = current_database()`;
  const [, xmax = '', running] = snapshot.split(':');
  return { run, horizon: { xmax, running: running ? running.split(',') : [] } };
}

/**
 * Goes by commit, not by id, so a transaction that stays open is neither skipped nor waited for.
 * A snapshot has no such condition: restored rows may carry the ids of another cluster.
 */
function committedBetween(from: Horizon, to: Horizon): Prisma.Sql {
  return Prisma.sql`
    ((xid >= ${from.xmax}::text::xid8 AND xid < ${to.xmax}::text::xid8)
      OR xid = ANY(${from.running}::text[]::xid8[]))
    AND xid <> ALL(${to.running}::text[]::xid8[])`;
}

export async function anyCommitted(db: Reader, from: Horizon, to: Horizon): Promise<boolean> {
  // EXISTS would tempt the planner into a table scan that hopes for an early match.
  const [{ count }] = await db.$queryRaw<[{ count: bigint }]>`
    SELECT count(*) FROM revocations WHERE ${committedBetween(from, to)}`;
  return count > 0;
}

export async function readPage(db: Reader, given: Cursor | undefined, now: Date): Promise<FeedPage> {
  const { run, horizon } = await currentHorizon(db);
  const cursor = given?.run === run ? given : undefined;
  const from = cursor?.from;
  const to = cursor?.batch?.to ?? horizon;
  const rows = await db.$queryRaw<Row[]>`
    SELECT id, kind, subject, threshold, expires_at FROM revocations
    WHERE ${from ? committedBetween(from, to) : Prisma.sql`true`}
      AND id > ${cursor?.batch?.afterId ?? '0'}::text::bigint
      AND expires_at > ${after(now, -CLOCK_MARGIN)}
    ORDER BY id LIMIT ${PAGE_SIZE}`;
  const last = rows[PAGE_SIZE - 1];
  return {
    data: rows.map(({ kind, subject, threshold, expires_at }) => ({
      kind,
      subject,
      ...(threshold !== null && { threshold: Number(threshold) }),
      exp: epochSeconds(after(expires_at, 999)),
    })),
    next: encodeCursor(last ? { run, from, batch: { to, afterId: String(last.id) } } : { run, from: to }),
    reset: !cursor,
    // The last page of a batch ends at a horizon that is already in the past.
    more: last !== undefined || cursor?.batch !== undefined,
  };
}
