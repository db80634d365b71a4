import type pg from 'pg';
import { CommandError } from '../errors.ts';

/** Where a connection string points, without its password. */
export function addressOf(url: string): string {
  const parsed = URL.parse(url);
  return parsed?.searchParams.get('host') ?? parsed?.host ?? 'the address given';
}

export function reasonOf(error: unknown): string {
  if (error instanceof AggregateError) return reasonOf(error.errors[0]);
  return error instanceof Error ? error.message : String(error);
}

/** One transaction in plain SQL, for the work that comes before Prisma or beneath it. */
export async function inSqlTransaction<T>(
  pool: pg.Pool,
  work: (client: pg.ClientBase) => Promise<T>,
): Promise<T> {
  const client = await pool.connect().catch((error: unknown) => {
    const address = addressOf(pool.options.connectionString ?? '');
    throw new CommandError(`Cannot use PostgreSQL at ${address} (${reasonOf(error)}): check DATABASE_URL.`);
  });
  try {
    await client.query('BEGIN');
    const result = await work(client);
    await client.query('COMMIT');
    client.release();
    return result;
  } catch (error) {
    // Closing the connection rolls back, whatever state it is in.
    client.release(true);
    throw error;
  }
}
