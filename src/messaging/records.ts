import { after, type Clock } from '../clock.ts';
import type { Config } from '../config/schema.ts';
import type { Database } from '../storage/database.ts';
import type { Channel, Message, Outcome } from './message.ts';

interface Parts {
  config: Config;
  db: Database;
  clock: Clock;
}

const MAX_REASON_LENGTH = 500;
const SWEEP_BATCH = 5000;

/** Counting and recording are one statement, so the limit holds across processes for one round trip. */
const COUNT_AND_RECORD = {
  name: 'message_count_and_record',
  text: `
    WITH counted AS (
      INSERT INTO message_counts AS count (day, channel, sent, strangers)
      SELECT $8::date, $2::text, 1, $9::int WHERE $9::int <= $11::int
      ON CONFLICT (day, channel) DO UPDATE SET sent = count.sent + 1, strangers = count.strangers + $9
      WHERE count.sent < $10::int AND ($9 = 0 OR count.strangers < $11)
      RETURNING sent
    ), recorded AS (
      INSERT INTO messages (id, channel, recipient, account_id, client_id, purpose, created_at, state, reason)
      SELECT $1, $2, $3, $4, $5, $6, $7,
        CASE WHEN sent IS NULL THEN 'withheld' ELSE 'sending' END, CASE WHEN sent IS NULL THEN $12 END
      FROM (SELECT max(sent) AS sent FROM counted) AS result
    )
    SELECT sent FROM counted`,
};

/** A delivery report from the same sender may have come first, and is the later word. */
const FINISH = {
  name: 'message_finish',
  text: `
    UPDATE messages SET provider_id = $4, sender = $3,
      state = CASE WHEN sender = $3 THEN state ELSE $2 END,
      reason = CASE WHEN sender = $3 THEN reason ELSE $5 END
    WHERE id = $1`,
};

function utcDay(time: Date): string {
  return time.toISOString().slice(0, 10);
}

export function limitReason({ stranger }: Message): string {
  return stranger ? 'The daily allowance for unknown recipients is used up.' : 'The daily limit is used up.';
}

/** Records the message as being sent and gives the day's count, or as withheld and gives undefined. */
export async function countAndRecord(
  parts: Parts,
  id: string,
  message: Message,
): Promise<number | undefined> {
  const { channel, to, accountId, clientId, template, stranger } = message;
  const { daily_limit: limit, unknown_daily_limit: forStrangers } = parts.config[channel];
  const now = parts.clock.now();
  const record = [id, channel, to, accountId, clientId, template, now];
  const count = [utcDay(now), stranger ? 1 : 0, limit, forStrangers ?? Math.floor(limit / 10)];
  const values = [...record, ...count, limitReason(message)];
  const [counted] = await parts.db.query<{ sent: number }>(COUNT_AND_RECORD, values);
  return counted?.sent;
}

export async function recordWithheld(
  parts: Parts,
  id: string,
  message: Message,
  reason: string,
): Promise<void> {
  const { channel, to, accountId, clientId, template: purpose } = message;
  const createdAt = parts.clock.now();
  await parts.db.prisma.message.createMany({
    data: { id, channel, to, accountId, clientId, purpose, state: 'withheld', reason, createdAt },
  });
}

export async function recordOutcome(db: Database, id: string, outcome: Outcome): Promise<void> {
  await db.query(FINISH, [id, outcome.state, outcome.sender, outcome.providerId, outcome.reason]);
}

/** A provider may quote the message in its answer, which goes into the record and the log. */
export function withoutSecrets(outcome: Outcome, { values: { code, link } }: Message): Outcome {
  const secrets = [link, ...(link?.match(/[\w-]{20,}/g) ?? []), code].filter(
    (secret) => secret !== undefined,
  );
  const clean = (text: string | undefined): string | undefined =>
    secrets
      .reduce((rest, secret) => rest?.replaceAll(secret, '…'), text)
      ?.replace(/\p{Cc}+/gu, ' ')
      .slice(0, MAX_REASON_LENGTH);
  return { ...outcome, providerId: clean(outcome.providerId), reason: clean(outcome.reason) };
}

export async function sentToday({ db, clock }: Omit<Parts, 'config'>, channel: Channel): Promise<number> {
  const day = new Date(utcDay(clock.now()));
  const count = await db.prisma.messageCount.findUnique({ where: { day_channel: { day, channel } } });
  return count?.sent ?? 0;
}

/** Deletes one batch of records that are past their retention, and says how many. */
export async function sweepMessages({ config, db, clock }: Parts): Promise<number> {
  const cutoff = after(clock.now(), -config.messages.retention);
  return db.prisma.$executeRaw`
    DELETE FROM messages WHERE id IN (SELECT id FROM messages WHERE created_at < ${cutoff} LIMIT ${SWEEP_BATCH})`;
}
