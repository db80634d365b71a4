import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { administer } from '../../test/support/database.ts';
import { startPostgres } from '../../test/support/postgres.ts';
import { createSite, SECRET } from '../../test/support/site.ts';
import { startLedger, until } from './ledger.ts';
import { hireStaff, importRoster, NUMBERS } from './staff.ts';

/** Spreads the kills over the moments of a request, the same way in every run. */
const pause = (round: number) => sleep((round * 137) % 400);

export async function killServer({ rounds }) {
  await using site = await createSite();
  let server = await site.serve();
  await using ledger = await startLedger(site);
  for (let round = 0; round < rounds; round++) {
    await ledger.flowing();
    await pause(round);
    await server.stop('SIGKILL');
    server = await site.serve();
  }
  await ledger.flowing();
  return `${rounds} kills; ${await ledger.settle()}`;
}

export async function killDatabase({ rounds }) {
  await using site = await createSite();
  await site.serve();
  await using ledger = await startLedger(site);
  const postmaster = () =>
    Number.parseInt(readFileSync(join(site.folder, 'data/postgres/postmaster.pid'), 'utf8'));
  await ledger.flowing();
  for (let round = 0; round < rounds; round++) {
    await pause(round);
    const killed = postmaster();
    process.kill(killed, 'SIGKILL');
    await until(() =>
      Promise.try(postmaster).then(
        (pid) => pid && pid !== killed,
        () => false,
      ),
    );
    await ledger.flowing();
  }
  return `${rounds} kills; ${await ledger.settle()}`;
}

export async function killImport({ rows }) {
  await using postgres = await startPostgres();
  await using site = await createSite({ env: { DATABASE_URL: postgres.url, LANYARD_SECRET: SECRET } });
  const server = await site.serve();
  await hireStaff(site);
  const ask = (sql: string) => administer(sql, postgres.url);
  const departments = () => ask('SELECT department, count(*)::int FROM accounts GROUP BY 1');
  const size = async () => Number((await ask("SELECT pg_relation_size('accounts') AS bytes"))[0].bytes);

  const before = await size();
  const importing = importRoster(site, rows, 'Kitchen');
  await until(size, (bytes) => bytes > 2 * before);
  await server.stop('SIGKILL');
  assert.equal((await importing).status, 0, 'The import ended before the kill.');
  assert.deepEqual(await departments(), [{ department: 'Care', count: NUMBERS.length }]);

  await site.serve();
  assert.equal((await importRoster(site, rows, 'Kitchen')).status, 200);
  assert.deepEqual(await departments(), [{ department: 'Kitchen', count: NUMBERS.length + rows }]);
  return `none of ${rows} rows after the kill, all after the repeat`;
}
