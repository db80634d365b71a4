import { pino, type Logger } from 'pino';

export type Log = Logger;

export function createLog(): Log {
  return pino();
}
