import { createClient } from 'redis';
import { SECOND } from '../../clock.ts';
import { CommandError } from '../../errors.ts';
import type { Log } from '../../log.ts';
import { addressOf, reasonOf } from '../connection.ts';
import type { StoreBackend } from '../store.ts';
import { Unavailable } from '../unavailable.ts';
import * as scripts from './redis-scripts.ts';

/** The braces keep every key in one slot of a cluster, which a script over several keys needs. */
const PREFIX = '{lanyard}:';

export async function redisBackend(url: string, log: Log): Promise<StoreBackend> {
  let connected = false;
  const client = createClient({
    url,
    disableOfflineQueue: true,
    commandOptions: { timeout: 2 * SECOND, rejectInFlight: true },
    socket: { reconnectStrategy: () => connected && SECOND / 4 },
  });
  client.on('error', (error) => log.debug({ reason: reasonOf(error) }, 'The Redis connection failed'));
  await client.connect().catch((error: unknown) => {
    throw new CommandError(`Cannot use Redis at ${addressOf(url)} (${reasonOf(error)}): check REDIS_URL.`);
  });
  connected = true;

  async function run<Reply>(
    script: string,
    keys: string[],
    values: (string | number)[] = [],
  ): Promise<Reply> {
    try {
      const options = { keys: keys.map((key) => PREFIX + key), arguments: values.map(String) };
      return (await client.eval(script, options)) as Reply;
    } catch (cause) {
      throw new Unavailable(`Redis did not answer: ${reasonOf(cause)}`, { cause });
    }
  }
  const keysOf = (items: { key: string }[]): string[] => items.map(({ key }) => key);

  return {
    get: (keys, now) => run(scripts.GET, keys, [now]),
    counted: async (keys, now) => (await run<(string | null)[]>(scripts.GET, keys, [now])).map(Number),
    set: (entries, now) =>
      run(scripts.SET, keysOf(entries), [now, ...entries.flatMap(({ value, ttl }) => [value, ttl])]),
    add: async ({ key, value, ttl }, now) => (await run(scripts.ADD, [key], [now, value, ttl])) === 1,
    take: (key, now) => run(scripts.TAKE, [key], [now]),
    delete: (keys) => run(scripts.DELETE, keys),
    async spend(limits, now) {
      const values = limits.flatMap(({ max, window, amount }) => [max, window, amount]);
      const refusal = await run<[number, number] | null>(scripts.SPEND, keysOf(limits), [now, ...values]);
      return refusal ? { index: refusal[0], until: refusal[1] } : undefined;
    },
    refund: (keys) => run(scripts.REFUND, keys),
    close: () => client.destroy(),
  };
}
