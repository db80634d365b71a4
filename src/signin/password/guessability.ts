import { once } from 'node:events';
import { extname, join } from 'node:path';
import { Worker } from 'node:worker_threads';
import { SECOND } from '../../clock.ts';
import { createTurns } from './turns.ts';

export type Guessable = 'common' | 'personal' | 'pattern' | 'guessable';

export interface Question {
  password: string;
  /** What an attacker knows about its owner. */
  words: string[];
}

const WORKER_FILE = join(import.meta.dirname, `guessability-worker${extname(import.meta.filename)}`);
const IDLE = 20 * SECOND;

/**
 * Says why a password is easy to guess, or null. The estimate computes for milliseconds over large dictionaries,
 * so it has a thread of its own, which starts when needed and ends when idle, and takes its memory with it.
 */
export function createGuessability(waiting: number): (question: Question) => Promise<Guessable | null> {
  const inTurn = createTurns(1, waiting);
  let worker: Worker | undefined;
  let idle: NodeJS.Timeout | undefined;

  function stop(): void {
    void worker?.terminate();
    worker = undefined;
  }

  return (question) =>
    inTurn(async () => {
      clearTimeout(idle);
      worker ??= new Worker(WORKER_FILE, { execArgv: [], resourceLimits: { maxYoungGenerationSizeMb: 2 } });
      worker.ref();
      worker.postMessage(question);
      try {
        const [answer] = (await once(worker, 'message')) as [Guessable | null];
        worker.unref();
        idle = setTimeout(stop, IDLE).unref();
        return answer;
      } catch (error) {
        stop();
        throw error;
      }
    });
}
