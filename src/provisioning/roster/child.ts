// The entry point of the process that `prepareApart` starts.
import { setPriority } from 'node:os';
import pg from 'pg';
import { Problem } from '../../errors.ts';
import { prepare, type Job, type Prepared } from './prepare.ts';

export interface ToChild {
  job: Job;
  connectionString?: string;
}

export type FromChild =
  | { share: number }
  | { prepared: Prepared }
  | { refusal: Pick<Problem, 'status' | 'code' | 'message'> }
  | { failure: unknown };

const send = (message: FromChild): void => void process.send?.(message);

async function run({ job, connectionString }: ToChild): Promise<void> {
  const database = new pg.Pool({ connectionString, application_name: 'lanyard' });
  let told = 0;
  function onProgress(share: number): void {
    if (share < told + 0.01) return;
    told = share;
    send({ share });
  }
  const outcome = await prepare(job, database, onProgress).then(
    (prepared): FromChild => ({ prepared }),
    (error: unknown): FromChild =>
      error instanceof Problem
        ? { refusal: { status: error.status, code: error.code, message: error.message } }
        : { failure: error },
  );
  await database.end();
  send(outcome);
}

try {
  // Sign-ins go first, but a busy machine must not starve the import.
  setPriority(3);
} catch {
  // Its priority is lower than that already.
}

process.on('message', (message: ToChild) => void run(message));
