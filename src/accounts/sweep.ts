import { after, DAY } from '../clock.ts';
import { SYSTEM } from '../events/audit.ts';
import { changeAccounts, deleteAccounts } from './change.ts';
import type { Records } from './records.ts';
import { lockAccounts } from './rows.ts';

const BATCH = 500;

export async function untilDone(batch: () => Promise<number>): Promise<void> {
  while ((await batch()) >= BATCH);
}

const ANY_DUE = {
  name: 'departures-due',
  text: 'SELECT 1 FROM accounts WHERE left_at IS NULL AND ends_at <= $1 ORDER BY left_at, ends_at LIMIT 1',
};

/** Access has already stopped for these people. This ends their sessions, so that apps and APIs hear of it. */
export async function recordDepartures(records: Records): Promise<void> {
  if ((await records.db.query(ANY_DUE, [records.clock.now()])).length === 0) return;
  await untilDone(() =>
    records.db.transaction(async (tx) => {
      const now = records.clock.now();
      const where = { endsAt: { lte: now }, leftAt: null };
      const found = await tx.account.findMany({ where, select: { id: true }, take: BATCH });
      const locked = await lockAccounts(
        tx,
        'id',
        found.map(({ id }) => id),
      );
      const due = locked.filter(({ leftAt, endsAt }) => !leftAt && endsAt !== null && endsAt <= now);
      const { pending = [], staff = [] } = Object.groupBy(due, (one) => (one.pending ? 'pending' : 'staff'));
      await deleteAccounts(
        records,
        tx,
        SYSTEM,
        pending.map(({ id }) => id),
      );
      const changes = staff.map((before) => ({ before, after: { leftAt: before.endsAt } }));
      if (changes.length > 0) await changeAccounts(records, tx, SYSTEM, changes);
      return found.length;
    }),
  );
}

/** Deletes what has expired, in batches small enough to hold no lock for long. */
export async function sweepExpired({ config, clock, db }: Records): Promise<void> {
  const now = clock.now();
  const expired: [table: string, condition: string, time: Date][] = [
    // An app may keep its own session for longer than its tokens last, and still needs the logout notice.
    [
      'device_sessions',
      `expires_at < $1 AND tokens_expire_at < $1
        AND NOT EXISTS (SELECT FROM browser_sessions b WHERE b.id = browser_session_id)`,
      after(now, -DAY),
    ],
    ['browser_sessions', 'expires_at < $1', now],
    ['links', 'expires_at < $1', now],
    ['revocations', 'expires_at < $1', after(now, -DAY)],
    ['audit_events', 'at < $1 AND NOT outbox', after(now, -config.audit.retention)],
  ];
  for (const [table, condition, time] of expired) {
    const batch = `SELECT ctid FROM ${table} WHERE ${condition} LIMIT ${BATCH} FOR UPDATE SKIP LOCKED`;
    await untilDone(() =>
      db.prisma.$executeRawUnsafe(`DELETE FROM ${table} WHERE ctid = ANY(ARRAY(${batch}))`, time),
    );
  }
}
