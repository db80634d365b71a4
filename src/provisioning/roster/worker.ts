import { setPriority } from 'node:os';
import { parentPort, workerData } from 'node:worker_threads';
import { Problem } from '../../errors.ts';
import { prepare, type Job, type Prepared } from './prepare.ts';
import type { Page } from './snapshot.ts';

export type WorkerMessage =
  { share: number } | { prepared: Prepared } | { refusal: Pick<Problem, 'status' | 'code' | 'message'> };

const send = (message: WorkerMessage): void => parentPort?.postMessage(message);

// Sign-ins go first. Only on Linux is a priority the thread's own.
if (process.platform === 'linux') {
  try {
    setPriority(10);
  } catch {
    // The process is lower than that already.
  }
}

let percent = 0;
function reportProgress(share: number): void {
  if (share * 100 < percent + 1) return;
  percent = share * 100;
  send({ share });
}

const snapshot = new Promise<Page[]>((resolve) => parentPort?.once('message', resolve));
try {
  send({ prepared: await prepare(workerData as Job, snapshot, reportProgress) });
} catch (error) {
  if (!(error instanceof Problem)) throw error;
  send({ refusal: { status: error.status, code: error.code, message: error.message } });
}
