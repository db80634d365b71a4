import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { startPostgres } from '../../test/support/postgres.ts';
import { startRedis } from '../../test/support/processes.ts';
import { createSite, SECRET } from '../../test/support/site.ts';
import { startLedger, until, type Ledger } from './ledger.ts';

/** Far above what is usual, to allow for a busy machine, and far below a wait for the store itself. */
const SLOWEST_ALLOWED = 30_000;

const seconds = (ms: number) => `${(ms / 1000).toFixed(1)} s`;

/** The replies to requests that began during a fault, once there are enough to judge. */
async function repliesDuring(ledger: Ledger, begin: () => unknown, end: () => unknown) {
  await ledger.flowing();
  await begin();
  const since = performance.now();
  try {
    const during = await until(
      () => ledger.replies.filter(({ began }) => began > since),
      (replies) => replies.filter(({ kind }) => kind === 'sign-in').length >= 16,
    );
    const statuses = (kind: string) => [
      ...new Set(during.filter((r) => r.kind === kind).map((r) => r.status)),
    ];
    const slowest = Math.max(...ledger.replies.filter((r) => r.began + r.ms > since).map(({ ms }) => ms));
    assert(slowest < SLOWEST_ALLOWED, `A reply took ${seconds(slowest)}.`);
    return { statuses, slowest };
  } finally {
    await end();
  }
}

export async function postgresOutage() {
  await using postgres = await startPostgres();
  await using site = await createSite({ env: { DATABASE_URL: postgres.url, LANYARD_SECRET: SECRET } });
  await site.serve();
  await using ledger = await startLedger(site);

  const stopped = await repliesDuring(ledger, postgres.stop, () => postgres.start());
  const hanging = await repliesDuring(
    ledger,
    () => postgres.signal('SIGSTOP'),
    () => postgres.signal('SIGCONT'),
  );
  for (const { statuses } of [stopped, hanging])
    assert.deepEqual([statuses('refresh'), statuses('sign-in')], [[503], [503]]);
  await ledger.flowing();
  return `slowest reply ${seconds(stopped.slowest)} stopped, ${seconds(hanging.slowest)} hanging; ${await ledger.settle()}`;
}

export async function redisOutage() {
  await using undo = new AsyncDisposableStack();
  let redis = undo.use(await startRedis());
  await using site = await createSite({ env: { REDIS_URL: redis.url } });
  await site.serve();
  await using ledger = await startLedger(site);

  await ledger.flowing();
  execFileSync('redis-cli', ['-p', `${redis.port}`, 'FLUSHALL']);
  const stopped = await repliesDuring(
    ledger,
    () => redis.stop(),
    async () => (redis = undo.use(await startRedis({ port: redis.port }))),
  );
  const hanging = await repliesDuring(
    ledger,
    () => redis.child.kill('SIGSTOP'),
    () => redis.child.kill('SIGCONT'),
  );
  for (const { statuses } of [stopped, hanging]) assert.deepEqual(statuses('sign-in'), [503]);
  await ledger.flowing();
  const failed = ledger.replies.filter(
    ({ kind, status }) => /refresh|introspection/.test(kind) && status !== 200,
  );
  assert.deepEqual(failed, []);
  return `no refresh failed; slowest reply ${seconds(hanging.slowest)}; ${await ledger.settle()}`;
}

export async function hangingSender() {
  await using site = await createSite();
  await site.serve();
  await using ledger = await startLedger(site);
  const hang = (hanging: boolean) => () => (site.gateway.hanging = hanging);
  const { statuses } = await repliesDuring(ledger, hang(true), hang(false));
  assert.deepEqual([statuses('refresh'), statuses('sign-in')], [[200], [0]]);
  await ledger.flowing();
  return `no refresh failed; ${await ledger.settle()}`;
}
