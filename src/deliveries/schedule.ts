import { HOUR, MINUTE, SECOND } from '../clock.ts';
import type { Tx } from '../storage/database.ts';
import type { Delivery } from '../storage/generated/client.ts';
import type { Jobs } from '../storage/jobs.ts';

export const QUEUE = 'deliveries';

export interface DeliveryJob {
  id: string;
  turn: number;
}

/** The waits after the first failure, the second, and so on: nearly three days in all. */
const BACK_OFF = [
  5 * SECOND,
  30 * SECOND,
  2 * MINUTE,
  10 * MINUTE,
  30 * MINUTE,
  2 * HOUR,
  6 * HOUR,
  12 * HOUR,
  24 * HOUR,
  24 * HOUR,
];

/** Up to a tenth shorter, so that a receiver which comes back is not met by its whole backlog at once. */
export function backOff(attempts: number): number | undefined {
  const wait = BACK_OFF[attempts - 1];
  return wait && Math.round(wait * (1 - Math.random() / 10));
}

export const SCHEDULED = { id: true, turn: true, kind: true, receiver: true, nextAttemptAt: true } as const;

/** Each receiver is a group of its own, which the queue keeps from taking every slot. */
export async function schedule(
  jobs: Jobs,
  tx: Tx,
  deliveries: Pick<Delivery, keyof typeof SCHEDULED>[],
): Promise<void> {
  if (deliveries.length === 0) return;
  const newJobs = deliveries.map(({ id, turn, kind, receiver, nextAttemptAt }) => ({
    data: { id: String(id), turn } satisfies DeliveryJob,
    group: `${kind} ${receiver}`,
    startAfter: nextAttemptAt ?? undefined,
  }));
  await jobs.send(tx, QUEUE, newJobs);
}
