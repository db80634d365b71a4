import assert from 'node:assert/strict';
import { startReceiver } from '../../test/support/receiver.ts';
import { createSite } from '../../test/support/site.ts';
import { until } from './ledger.ts';
import { hireStaff, NUMBERS } from './staff.ts';

/** A server is killed with webhooks in flight and in the queue, while another receiver never answers. */
export async function killDeliveries() {
  await using undo = new AsyncDisposableStack();
  const receiver = await startReceiver();
  const secret = Buffer.alloc(32).toString('base64');
  const webhooks = ['/hr', '/dead'].map((path) => ({
    url: receiver.url + path,
    secret,
    events: ['account.created'],
  }));
  const site = undo.use(await createSite({ more: { webhooks } }));
  undo.defer(receiver.close);
  Object.assign(receiver.answers, { '/hr': 'hang', '/dead': 'hang' });

  const server = await site.serve();
  await hireStaff(site);
  await until(() => receiver.at('/hr').length);
  await server.stop('SIGKILL');
  const cutOff = receiver.at('/hr').map(({ headers }) => headers['webhook-id']);

  receiver.reset();
  receiver.answers['/dead'] = 'hang';
  await site.serve();
  const people = () => new Set(receiver.at('/hr').map(({ body }) => JSON.parse(body).data.user_id)).size;
  await until(people, (count) => count === NUMBERS.length);
  const ids = new Set(receiver.at('/hr').map(({ headers }) => headers['webhook-id']));
  assert.equal(ids.size, NUMBERS.length);
  assert(cutOff.every((id) => ids.has(id)));
  return `all ${ids.size} webhooks arrived, the ${cutOff.length} that were cut off under their first ids`;
}
