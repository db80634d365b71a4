import { PrismaPg } from '@prisma/adapter-pg';
import type pg from 'pg';
import { SECOND } from '../clock.ts';
import type { Config } from '../config/schema.ts';
import type { Log } from '../log.ts';
import { PrismaClient, type Prisma } from './generated/client.ts';
import { createPipeline } from './pipeline.ts';
import { CONNECTION_WAIT, createPool } from './pool.ts';

export type Tx = Prisma.TransactionClient;

/** SQL that each connection prepares once. A name belongs to one text. */
export interface Statement {
  name: string;
  text: string;
  /** It waits for no disk write and no long transaction, so it may share a round trip with others. */
  brief?: boolean;
}

/**
 * A condition that is always true, and that makes the rest of its transaction give up on a lock after `parameter`
 * milliseconds, so that those who wait for an import cannot fill the pool. Unlike a setting of the connection, it
 * holds behind a transaction pooler and reaches no other work; unlike SET LOCAL, it costs no round trip.
 */
export function waitingAtMost(parameter: `$${number}`): string {
  return `(SELECT set_config('lock_timeout', ${parameter}::text, true)) IS NOT NULL`;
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

const PLAN_LIFETIME = 2 * SECOND;

/**
 * A statement that was planned while its table was nearly empty reads the whole table until the next ANALYZE, up to
 * a minute into a shift change. This goes out ahead of the borrower's first query, so it costs no round trip.
 */
function keepPlansFresh(pool: pg.Pool): void {
  const planned = new WeakMap<pg.PoolClient, number>();
  pool.on('acquire', (client) => {
    const now = performance.now();
    if (now - (planned.get(client) ?? 0) < PLAN_LIFETIME) return;
    planned.set(client, now);
    // On a broken connection the borrower's query fails too, and says why.
    client.query('DISCARD PLANS').catch(() => {});
  });
}

export function openDatabase(url: string, settings: Config['database'], log: Log): Database {
  const pool = createPool(url, settings, log);
  const prisma = new PrismaClient({ adapter: new PrismaPg(pool) });
  const pipeline = createPipeline(pool);
  if (settings.prepared_statements) keepPlansFresh(pool);

  return {
    prisma,
    pool,
    async query<Row>({ name, text, brief }: Statement, values: unknown[]) {
      const query = { name: settings.prepared_statements ? name : undefined, text, values };
      return (await (brief ? pipeline(query) : pool.query(query))).rows as Row[];
    },
    transaction: (work, { timeout = TRANSACTION_TIMEOUT } = {}) =>
      prisma.$transaction(work, { timeout, maxWait: CONNECTION_WAIT }),
    async close() {
      await prisma.$disconnect();
      await pool.end();
    },
  };
}
