import { extname } from 'node:path';
import { Worker } from 'node:worker_threads';
import { Problem } from '../../errors.ts';
import { isWorkbook, tooLarge } from './limits.ts';
import type { Job, Prepared } from './prepare.ts';
import type { Page } from './snapshot.ts';
import type { WorkerMessage } from './worker.ts';

const WORKER = new URL(`worker${extname(import.meta.filename)}`, import.meta.url);
/** The heap of `MAX_ROWS` rows and as many accounts fits. A looser limit makes V8 collect later and hold more. */
const WORKER_LIMITS = { maxOldGenerationSizeMb: 500, maxYoungGenerationSizeMb: 12 };
/** Up to here the work takes less time than a thread takes to start. A workbook's size says nothing of its work. */
const SMALL_BYTES = 32 * 1024;

/** Prepares an import where it cannot hold up requests, and where its memory is bounded and given back. */
export async function prepareOffThread(
  job: Job,
  snapshot: Promise<Page[]>,
  onProgress: (share: number) => void,
): Promise<Prepared> {
  const isSmall = (bytes: Uint8Array) => bytes.length <= SMALL_BYTES;
  if (isSmall(job.file) && !isWorkbook(job.file) && (await snapshot).every(isSmall)) {
    return (await import('./prepare.ts')).prepare(job, snapshot, onProgress);
  }

  const worker = new Worker(WORKER, { workerData: job, resourceLimits: WORKER_LIMITS, execArgv: [] });
  return new Promise<Prepared>((resolve, reject) => {
    snapshot.then(
      (pages) =>
        worker.postMessage(
          pages,
          pages.map((page) => page.buffer),
        ),
      reject,
    );
    worker.on('message', (message: WorkerMessage) => {
      if ('share' in message) onProgress(message.share);
      else if ('prepared' in message) resolve(message.prepared);
      else reject(new Problem(message.refusal.status, message.refusal.code, message.refusal.message));
    });
    worker.on('error', (error: NodeJS.ErrnoException) => {
      const isFull = error.code === 'ERR_WORKER_OUT_OF_MEMORY';
      reject(
        isFull
          ? tooLarge('The file needs too much memory. Remove the columns that Lanyard does not read.')
          : error,
      );
    });
    worker.on('exit', () => reject(new Error('The roster’s thread ended without a result')));
  }).finally(() => void worker.terminate());
}
