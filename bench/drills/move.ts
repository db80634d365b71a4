import assert from 'node:assert/strict';
import { administer } from '../../test/support/database.ts';
import { startPostgres } from '../../test/support/postgres.ts';
import { createSite, SECRET } from '../../test/support/site.ts';
import { startLedger } from './ledger.ts';

/** From the embedded database to another major version of PostgreSQL and back, changing the secret on the way. */
export async function moveDatabase() {
  await using postgres = await startPostgres();
  await using site = await createSite({ env: { LANYARD_SECRET: SECRET } });
  let server = await site.serve();
  await using ledger = await startLedger(site);

  async function move(from: object, to: object) {
    await ledger.flowing();
    await server.stop();
    for (const [command, env] of [
      ['backup', from],
      ['restore', to],
    ] as const) {
      const { code, output } = await site.run([command, 'moving.backup'], env);
      assert.equal(code, 0, output);
    }
    server = await site.serve({ env: to });
  }

  const external = { DATABASE_URL: postgres.url };
  await move({}, external);
  await move(external, {
    LANYARD_DATA_DIR: 'second',
    LANYARD_SECRET: `new, ${SECRET}`,
    LANYARD_PREVIOUS_SECRET: SECRET,
  });
  await ledger.flowing();
  const [{ server_version }] = await administer('SHOW server_version', postgres.url);
  return `to PostgreSQL ${Number.parseInt(server_version)} and back; ${await ledger.settle()}`;
}
