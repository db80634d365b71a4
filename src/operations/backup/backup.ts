import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { Clock } from '../../clock.ts';
import type { Config } from '../../config/schema.ts';
import { CommandError } from '../../errors.ts';
import type { Log } from '../../log.ts';
import { inSqlTransaction } from '../../storage/connection.ts';
import { openDataKey, readWrappedKey } from '../../storage/data-key.ts';
import { locateDatabase } from '../../storage/locate.ts';
import { appliedMigrations, refuseNewer } from '../../storage/migrate.ts';
import { writeBackupFile } from './file.ts';
import { listTables, PORTABLE_TEXT, readTables } from './tables.ts';

/** One snapshot of every durable table. It writes nothing and migrates nothing, so it is safe before an upgrade. */
export async function takeBackup(
  config: Config,
  { clock, log }: { clock: Clock; log: Log },
  path: string,
): Promise<void> {
  const nothing = new CommandError(
    `There is no Lanyard database ${config.databaseUrl ? 'at DATABASE_URL' : `in ${config.dataDir}`} to back up.`,
  );
  if (!config.databaseUrl && !existsSync(join(config.dataDir, 'postgres'))) throw nothing;
  await using location = await locateDatabase(config, log, 'command');

  await inSqlTransaction(location.url, async (client) => {
    await client.query(`SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY; ${PORTABLE_TEXT}`);
    const isOurs = (await listTables(client)).some(({ name }) => name === 'system_values');
    const wrapped = isOurs ? await readWrappedKey(client) : undefined;
    if (!wrapped) throw nothing;

    const migrations = await appliedMigrations(client);
    refuseNewer(migrations, 'database');
    const about = { taken_at: clock.now().toISOString(), migrations, data_key: wrapped };
    await writeBackupFile(path, about, openDataKey(wrapped, location, 'database'), readTables(client));
  });
}
