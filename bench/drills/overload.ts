import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { Pool } from 'undici';
import { createSite } from '../../test/support/site.ts';
import { startLedger } from './ledger.ts';
import { NUMBERS } from './staff.ts';

const MOST_MEGABYTES = 600;
/** Node accepts one connection in each turn of its loop, so on a busy machine the last waits long. */
const PATIENCE = 10 * 60_000;

/** Three times as many requests at once as the server admits. */
export async function overload({ requests, admitted }) {
  await using undo = new AsyncDisposableStack();
  const site = undo.use(await createSite({ more: { server: { max_requests: admitted } } }));
  const server = await site.serve();
  const ledger = undo.use(await startLedger(site));
  await ledger.flowing();
  const { refresh_token } = (await site.signIn(NUMBERS.at(-1)!)).body;

  const connections = 3 * admitted;
  const pool = new Pool(site.issuer, { connections, connectTimeout: PATIENCE, headersTimeout: PATIENCE });
  undo.defer(() => pool.destroy());
  const refresh = {
    method: 'POST',
    path: '/oauth/token',
    headers: { 'content-type': 'application/x-www-form-urlencoded' },
    body: new URLSearchParams({ grant_type: 'refresh_token', client_id: 'app', refresh_token }).toString(),
  };
  const statuses: Record<number, number> = {};
  let left = requests;
  let slowest = 0;
  async function flood() {
    while (left-- > 0) {
      const began = performance.now();
      const { statusCode, body } = await pool.request(refresh);
      await body.dump();
      statuses[statusCode] = (statuses[statusCode] ?? 0) + 1;
      slowest = Math.max(slowest, performance.now() - began);
    }
  }
  await Promise.all(Array.from({ length: connections }, flood));
  assert.deepEqual(Object.keys(statuses), ['200', '503']);

  const peak =
    Number(/VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${server.child.pid}/status`, 'utf8'))![1]) / 1024;
  assert(peak < MOST_MEGABYTES, `The server grew to ${peak} MB.`);
  await ledger.flowing();
  return `${statuses[200]} served and ${statuses[503]} shed, slowest reply ${Math.round(slowest / 1000)} s, peak RSS ${Math.round(peak)} MB; ${await ledger.settle()}`;
}
