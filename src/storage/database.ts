import { PrismaPg } from '@prisma/adapter-pg';
import pg from 'pg';
import { SECOND } from '../clock.ts';
import type { Log } from '../log.ts';
import { PrismaClient, type Prisma } from './generated/client.ts';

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

const CONNECTION_WAIT = 5 * SECOND;
const TRANSACTION_TIMEOUT = 30 * SECOND;

export function openDatabase(url: string, log: Log): Database {
  const pool = new pg.Pool({
    connectionString: url,
    application_name: 'lanyard',
    connectionTimeoutMillis: CONNECTION_WAIT,
    keepAlive: true,
    // Prisma's adapter reads and writes times as if every session were in UTC.
    // oxlint-disable-next-line typescript/no-misused-promises -- the pool awaits it; only its types say void.
    onConnect: (client) => client.query("SET TIME ZONE 'UTC'"),
  });
  pool.on('error', (error) => log.debug({ reason: error.message }, 'An idle database connection closed'));
  // A connection that breaks between two queries of its borrower must not end the process.
  pool.on('connect', (client) => client.on('error', () => {}));
  const prisma = new PrismaClient({ adapter: new PrismaPg(pool) });

  return {
    prisma,
    pool,
    async query<Row>({ name, text }: Statement, values: unknown[]) {
      const result = await pool.query({ name, text, values });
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
