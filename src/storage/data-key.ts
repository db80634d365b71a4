import { randomBytes } from 'node:crypto';
import type pg from 'pg';
import { CommandError } from '../errors.ts';
import { createVault } from './vault.ts';

export interface Secrets {
  secret: string;
  previousSecret?: string;
}

const NAME = 'data_key';

export function wrapDataKey(dataKey: Buffer, secret: string): string {
  return createVault(Buffer.from(secret)).seal(dataKey.toString('base64url'));
}

export function unwrapDataKey(wrapped: string, secret: string | undefined): Buffer | undefined {
  if (secret === undefined) return undefined;
  try {
    return Buffer.from(createVault(Buffer.from(secret)).open(wrapped), 'base64url');
  } catch {
    return undefined;
  }
}

/**
 * The one random key under which everything is sealed. The secret only wraps it, so changing the secret
 * rewrites one row. Call it under the migration lock, so that processes starting together make one key.
 */
export async function loadDataKey(client: pg.ClientBase, secrets: Secrets): Promise<Buffer> {
  const { rows } = await client.query<{ value: string }>('SELECT value FROM system_values WHERE name = $1', [
    NAME,
  ]);
  const wrapped = rows[0]?.value;
  const current = wrapped === undefined ? undefined : unwrapDataKey(wrapped, secrets.secret);
  if (current) return current;

  const dataKey = wrapped === undefined ? randomBytes(32) : unwrapDataKey(wrapped, secrets.previousSecret);
  if (!dataKey) {
    throw new CommandError(
      'LANYARD_SECRET is not the secret of this database: set the right one, or give the old one as LANYARD_PREVIOUS_SECRET to change it.',
    );
  }
  await client.query(
    `INSERT INTO system_values (name, value) VALUES ($1, to_jsonb($2::text))
     ON CONFLICT (name) DO UPDATE SET value = excluded.value`,
    [NAME, wrapDataKey(dataKey, secrets.secret)],
  );
  return dataKey;
}
