// The entry point of the process that `prepareApart` starts.
import { setPriority } from 'node:os';
import { Problem } from '../../errors.ts';
import { prepare, type Job, type Prepared } from './prepare.ts';
import type { Page } from './snapshot.ts';

/** The job, then the pages, then word that there are no more. */
export type ToChild = { job: Job } | { page: Page } | { isLast: true };

export type FromChild =
  | { share: number }
  | { done: Prepared }
  | { refusal: Pick<Problem, 'status' | 'code' | 'message'> }
  | { failure: unknown };

const send = (message: FromChild): void => void process.send?.(message);
const pages: Page[] = [];
const snapshot = Promise.withResolvers<Page[]>();

async function run(job: Job): Promise<void> {
  let told = 0;
  try {
    const done = await prepare(job, snapshot.promise, (share) => {
      if (share < told + 0.01) return;
      told = share;
      send({ share });
    });
    send({ done });
  } catch (error) {
    if (error instanceof Problem)
      send({ refusal: { status: error.status, code: error.code, message: error.message } });
    else send({ failure: error });
  }
}

try {
  // Sign-ins go first.
  setPriority(10);
} catch {
  // Its priority is lower than that already.
}

process.on('message', (message: ToChild) => {
  if ('job' in message) void run(message.job);
  else if ('page' in message) pages.push(message.page);
  else snapshot.resolve(pages);
});
