import { randomUUID } from 'node:crypto';
import type { Client, Clients } from '../accounts/clients.ts';
import type { Records } from '../accounts/records.ts';
import type { Config } from '../config/schema.ts';
import type { AuditEvent } from '../storage/generated/client.ts';
import type { Jobs } from '../storage/jobs.ts';
import { logoutPayload } from './logout.ts';
import { schedule, SCHEDULED } from './schedule.ts';
import { subscribers, webhookBody } from './webhook.ts';

interface Parts extends Records {
  jobs: Jobs;
  clients: Clients;
}

const BATCH = 500;

/** Whether an audit entry waits in the outbox. Any client in the database may want a logout notice. */
export function isAnnounced({ webhooks }: Config, { type }: { type: string }): boolean {
  return type === 'session.ended' || subscribers(webhooks, type).length > 0;
}

function* addressed(
  { webhooks }: Config,
  clients: Client[],
  event: AuditEvent,
): Generator<{ kind: string; receiver: string; payload: string }> {
  for (const { name } of subscribers(webhooks, event.type)) {
    yield { kind: 'webhook', receiver: name, payload: webhookBody(event) };
  }
  const client = event.type === 'session.ended' && clients.find((one) => one.client_id === event.clientId);
  if (client && client.backchannel_logout_uri) {
    yield { kind: 'logout', receiver: client.client_id, payload: logoutPayload(event) };
  }
}

/** Turns waiting events into deliveries and their jobs. One transaction a batch, so each is queued once. */
export async function dispatchOutbox({ config, clock, db, jobs, clients }: Parts): Promise<void> {
  while (await db.prisma.auditEvent.findFirst({ where: { outbox: true }, select: { id: true } })) {
    const known = await clients.list();
    const taken = await db.transaction(async (tx) => {
      const rows = await tx.$queryRaw<{ id: bigint }[]>`
        UPDATE audit_events SET outbox = false WHERE id = ANY(ARRAY(
          SELECT id FROM audit_events WHERE outbox ORDER BY id LIMIT ${BATCH} FOR UPDATE SKIP LOCKED))
        RETURNING id`;
      const where = { id: { in: rows.map(({ id }) => id) } };
      const events = await tx.auditEvent.findMany({ where, orderBy: { id: 'asc' } });
      const now = clock.now();
      const data = events.flatMap((event) =>
        [...addressed(config, known, event)].map((delivery) => ({
          ...delivery,
          messageId: `msg_${randomUUID()}`,
          eventType: event.type,
          createdAt: now,
          nextAttemptAt: now,
        })),
      );
      await schedule(jobs, tx, await tx.delivery.createManyAndReturn({ data, select: SCHEDULED }));
      return rows.length;
    });
    if (taken < BATCH) return;
  }
}
