// npm run bench:guard -- [LEAVERS] [REVOCATIONS]: how soon ten guards refuse a leaver, and what a check costs.
import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { createLocalJWKSet, decodeJwt, jwtVerify } from 'jose';
import { createGuard } from '../guard/src/index.ts';
import { administer } from '../test/support/database.ts';
import { startPostgres } from '../test/support/postgres.ts';
import { freePort } from '../test/support/processes.ts';
import { createSite, SECRET } from '../test/support/site.ts';
import { NUMBERS } from './drills/staff.ts';

const [leavers = 200, revocations = 100_000] = process.argv.slice(2).map(Number);
assert(leavers >= 1 && leavers < NUMBERS.length, `LEAVERS must be from 1 to ${NUMBERS.length - 1}.`);
assert(Number.isInteger(revocations) && revocations >= 0, 'REVOCATIONS must be a whole number.');
const audience = 'https://api.harbour.example';
const service = { client_id: 'bench', client_secret: SECRET };
const clients = [
  { client_id: 'app', type: 'native', grant_types: ['passwordless'], audiences: [audience] },
  {
    ...service,
    type: 'service',
    audiences: ['urn:lanyard:api'],
    permissions: ['lanyard:revocations:read', 'lanyard:users:write'],
  },
];
const quantile = (values, share) => values.toSorted((a, b) => a - b)[Math.ceil(values.length * share) - 1];

await using undo = new AsyncDisposableStack();
const postgres = undo.use(await startPostgres());
const env = { DATABASE_URL: postgres.url, LANYARD_SECRET: SECRET };
const site = undo.use(await createSite({ env, more: { clients } }));
const ports = [site.port, await freePort()];
await Promise.all(ports.map((at) => site.serve({ at })));
const serverUrl = (turn) => `http://127.0.0.1:${ports[turn % 2]}`;
await administer(
  `INSERT INTO revocations (kind, subject, expires_at)
   SELECT 'session', left(md5(n::text), 22), now() + interval '1 day' FROM generate_series(1, ${revocations}) n`,
  postgres.url,
);

const guards = [];
const snapshots = [];
for (let turn = 0; turn < 10; turn++) {
  const start = performance.now();
  const options = { issuer: site.issuer, audience, clientId: service.client_id, clientSecret: SECRET };
  const guard = undo.adopt(createGuard({ ...options, serverUrl: serverUrl(turn) }), (one) => one.close());
  await guard.ready();
  snapshots.push(performance.now() - start);
  assert.equal(guard.status().revocations, revocations);
  guards.push(guard);
}

const granted = await site.post('/oauth/token', { ...service, grant_type: 'client_credentials' });
const headers = { authorization: `Bearer ${granted.body.access_token}`, 'content-type': 'application/json' };
async function api(turn, method, path, json) {
  const { status, body } = await site.request(serverUrl(turn) + path, {
    method,
    headers,
    body: JSON.stringify(json),
  });
  assert(status === 200 || status === 201, JSON.stringify(body));
}

async function hire(turn) {
  await api(turn, 'POST', '/api/users', { phone_number: NUMBERS[turn], roles: ['employee'] });
  const token = (await site.signIn(NUMBERS[turn])).body.access_token;
  for (const guard of guards) assert((await guard.check(`Bearer ${token}`)).ok);
  return token;
}

async function untilRefused(guard, token, start) {
  let verdict;
  while ((verdict = await guard.check(`Bearer ${token}`)).ok) {
    assert(performance.now() - start < 30_000, 'A leaver is still accepted after 30 s.');
    await sleep(5);
  }
  assert.equal(verdict.body.error_description, 'The token has been revoked.');
  return performance.now() - start;
}

const delays = [];
for (let turn = 1; turn <= leavers; turn++) {
  const token = await hire(turn);
  // Spreads the changes over the server's watching interval.
  await sleep((turn * 7) % 50);
  await api(turn, 'PATCH', `/api/users/${decodeJwt(token).sub}`, { status: 'disabled' });
  const start = performance.now();
  delays.push(...(await Promise.all(guards.map((guard) => untilRefused(guard, token, start)))));
}

const token = await hire(0);
const [header, rule] = [`Bearer ${token}`, { all: ['employee:full'] }];
const keys = createLocalJWKSet((await site.request('/.well-known/jwks.json')).body);
const ways = {
  bare: async () => assert((await jwtVerify(token, keys, { issuer: site.issuer, audience })).payload),
  guard: async () => assert((await guards[0].check(header, rule)).ok),
};
const costs = { bare: [], guard: [] };
for (let round = 0; round < 200; round++) {
  for (const name of round % 2 ? ['bare', 'guard'] : ['guard', 'bare']) {
    const start = performance.now();
    for (let call = 0; call < 200; call++) await ways[name]();
    if (round >= 20) costs[name].push((performance.now() - start) * 5);
  }
}

const p99 = quantile(delays, 0.99);
const ratio = quantile(
  costs.guard.map((cost, round) => cost / costs.bare[round]),
  0.5,
);
const [bare, checked] = [costs.bare, costs.guard].map((values) => quantile(values, 0.5).toFixed(0));
console.log(`Two servers, ${guards.length} guards, ${revocations} revocations held, ${leavers} leavers`);
console.log(`First snapshot: ${quantile(snapshots, 0.5).toFixed(0)} ms`);
console.log(
  `Disabled to refused: p50 ${quantile(delays, 0.5).toFixed(0)} ms, p99 ${p99.toFixed(0)} ms (target: under 250)`,
);
console.log(`A check: ${checked} µs; jwtVerify: ${bare} µs; ratio ${ratio.toFixed(3)} (target: at most 1.1)`);
process.exitCode = p99 < 250 && ratio <= 1.1 ? 0 : 1;
