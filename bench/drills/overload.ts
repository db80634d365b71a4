import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { createSite } from '../../test/support/site.ts';
import { startLedger } from './ledger.ts';
import { NUMBERS } from './staff.ts';

const CONNECTIONS = 3000;
const MOST_MEGABYTES = 600;

export async function overload({ requests }) {
  await using site = await createSite();
  const server = await site.serve();
  await using ledger = await startLedger(site);
  await ledger.flowing();
  const { body } = await site.signIn(NUMBERS.at(-1)!);

  const statuses: Record<number, number> = {};
  let left = requests;
  async function flood() {
    while (left-- > 0) {
      const { status } = await site.refresh(body.refresh_token);
      statuses[status] = (statuses[status] ?? 0) + 1;
    }
  }
  await Promise.all(Array.from({ length: CONNECTIONS }, flood));
  assert.deepEqual(Object.keys(statuses), ['200', '503']);

  const peak =
    Number(/VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${server.child.pid}/status`, 'utf8'))![1]) / 1024;
  assert(peak < MOST_MEGABYTES, `The server grew to ${peak} MB.`);
  await ledger.flowing();
  return `${statuses[200]} served and ${statuses[503]} shed, peak RSS ${Math.round(peak)} MB; ${await ledger.settle()}`;
}
