import type { Clients } from '../accounts/clients.ts';
import type { Records } from '../accounts/records.ts';
import { after, HOUR, SECOND } from '../clock.ts';
import type { Log } from '../log.ts';
import type { SigningKeys } from '../oidc/keys.ts';
import type { Delivery } from '../storage/generated/client.ts';
import type { Jobs } from '../storage/jobs.ts';
import type { Post } from '../messaging/http-post.ts';
import { logoutMessage } from './logout.ts';
import { dispatchOutbox } from './outbox.ts';
import { post } from './post.ts';
import { backOff, QUEUE, schedule, SCHEDULED, type DeliveryJob } from './schedule.ts';
import { webhookMessage } from './webhook.ts';

interface Parts extends Records {
  jobs: Jobs;
  clients: Clients;
  keys: SigningKeys;
  log: Log;
}

/** A hanging receiver holds sockets and nothing else, so there is room for fifty of them at once. */
const SHARES = { concurrency: 256, perGroup: 5 };

const RECEIVER_GONE = { delivered: false, result: 'The receiver is no longer in the settings' };

async function messageFor(
  { config, clock, clients, keys }: Parts,
  { kind, receiver, messageId }: Delivery,
  payload: string,
): Promise<Post | undefined> {
  if (kind === 'webhook') {
    const webhook = config.webhooks.find(({ name }) => name === receiver);
    return webhook && webhookMessage(webhook, messageId, payload, clock.now());
  }
  // Not `find`: a client that has just been disabled must still hear that its sessions have ended.
  const client = (await clients.list()).find(({ client_id }) => client_id === receiver);
  return client && logoutMessage({ issuer: config.issuer, keys }, client, payload, clock.now());
}

async function attempt(parts: Parts, job: DeliveryJob): Promise<void> {
  const { config, clock, db, jobs, log } = parts;
  const id = BigInt(job.id);
  const thisTurn = { id, turn: job.turn, state: 'pending' };
  const delivery = await db.prisma.delivery.findUnique({ where: thisTurn });
  if (!delivery?.payload) return;

  // An unknown receiver is tried again too: during a rolling restart, another process may know it.
  const message = await messageFor(parts, delivery, delivery.payload);
  const { delivered, result } = message ? await post(message, config.deliveries.timeout) : RECEIVER_GONE;
  const now = clock.now();
  const attempts = delivery.attempts + 1;
  const outcome = { result, attempts, lastAttemptAt: now, nextAttemptAt: null };
  if (delivered) {
    await db.prisma.delivery.updateMany({
      where: { id },
      data: { ...outcome, state: 'delivered', payload: null },
    });
    return;
  }

  const wait = backOff(attempts);
  const about = { delivery: job.id, receiver: delivery.receiver, attempts, result };
  if (wait === undefined) {
    await db.prisma.delivery.updateMany({ where: thisTurn, data: { ...outcome, state: 'failed' } });
    log.error(about, 'A delivery was given up');
    return;
  }
  await db.transaction(async (tx) => {
    const data = { ...outcome, nextAttemptAt: after(now, wait), turn: job.turn + 1 };
    await schedule(
      jobs,
      tx,
      await tx.delivery.updateManyAndReturn({ where: thisTurn, data, select: SCHEDULED }),
    );
  });
  log.warn(about, 'A delivery failed and will be tried again');
}

/** Registers the background work behind webhooks and back-channel logout. */
export function registerDeliveries(parts: Parts): void {
  const { config, clock, db, jobs } = parts;
  jobs.work<DeliveryJob>(QUEUE, (job) => attempt(parts, job), SHARES);
  jobs.everywhere('dispatch-outbox', SECOND / 2, () => dispatchOutbox(parts));
  jobs.every('sweep-deliveries', HOUR, async () => {
    const createdAt = { lt: after(clock.now(), -config.deliveries.retention) };
    await db.prisma.delivery.deleteMany({ where: { createdAt, state: { not: 'pending' } } });
  });
}
