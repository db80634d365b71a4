import { PrismaPg } from '@prisma/adapter-pg';
import type pg from 'pg';
import { SECOND } from '../clock.ts';
import type { Config } from '../config/schema.ts';
import type { Log } from '../log.ts';
import { PrismaClient, type Prisma } from './generated/client.ts';
import { CONNECTION_WAIT, createPool } from './pool.ts';

export type Tx = Prisma.TransactionClient;

/** SQL that each connection plans once. A name belongs to one text. */
export interface Statement {
  name: string;
  text: string;
}

export interface Database {
  prisma: PrismaClient;
  pool: pg.Pool;
  /** Prepared SQL for hot paths, on the same pool as Prisma. */
  query<Row>(statement: Statement, values: unknown[]): Promise<Row[]>;
  transaction<T>(work: (tx: Tx) => Promise<T>, options?: { timeout?: number }): Promise<T>;
  close(): Promise<void>;
}

const TRANSACTION_TIMEOUT = 30 * SECOND;

export function openDatabase(url: string, settings: Config['database'], log: Log): Database {
  const pool = createPool(url, settings, log);
  const prisma = new PrismaClient({ adapter: new PrismaPg(pool) });

  return {
    prisma,
    pool,
    async query<Row>({ name, text }: Statement, values: unknown[]) {
      const result = await pool.query({
        name: settings.prepared_statements ? name : undefined,
        text,
        values,
      });
      return result.rows as Row[];
    },
    transaction: (work, { timeout = TRANSACTION_TIMEOUT } = {}) =>
      prisma.$transaction(work, { timeout, maxWait: CONNECTION_WAIT }),
    async close() {
      await prisma.$disconnect();
      await pool.end();
    },
  };
}
