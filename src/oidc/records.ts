import { errors, type Adapter, type AdapterPayload } from 'oidc-provider';
import { SECOND } from '../clock.ts';
import type { Store } from '../storage/store.ts';

/** An adapter in which nothing is found and nothing is kept, for the others to build on. */
export const NOTHING_STORED: Adapter = {
  upsert: async () => {},
  find: async () => undefined,
  findByUid: async () => undefined,
  findByUserCode: async () => undefined,
  consume: async () => {},
  destroy: async () => {},
  revokeByGrantId: async () => {},
};

/** How long a spent code is remembered, so that its replay can end the session that it opened. */
const SPENT_FOR = 3600 * SECOND;

/** One of oidc-provider's models in the short-lived store, which hashes the ids and seals the records. */
export function shortLived(store: Store, model: string): Adapter {
  const key = (id: string): string => `oidc:${model}:${id}`;
  const spentKey = (id: string): string => `oidc-spent:${model}:${id}`;
  const userCodeKey = (userCode: string): string => `oidc-user-code:${userCode}`;

  async function find(id: string): Promise<AdapterPayload | undefined> {
    const [record, spent] = await store.getMany([key(id), spentKey(id)]);
    return record
      ? { ...(JSON.parse(record) as AdapterPayload), ...(spent && { consumed: true }) }
      : undefined;
  }

  return {
    ...NOTHING_STORED,
    find,
    async upsert(id, payload, seconds = 1) {
      const ttl = Math.max(1, seconds) * SECOND;
      const byUserCode = payload.userCode ? [{ key: userCodeKey(payload.userCode), value: id, ttl }] : [];
      await store.setMany([{ key: key(id), value: JSON.stringify(payload), ttl }, ...byUserCode]);
    },
    async findByUserCode(userCode) {
      const id = await store.get(userCodeKey(userCode));
      return id ? find(id) : undefined;
    },
    // oidc-provider reads, tests and then writes; only this step is atomic, so the loser must be thrown out.
    async consume(id) {
      if (!(await store.add(spentKey(id), 'spent', SPENT_FOR))) throw new errors.InvalidGrant('already used');
    },
    destroy: (id) => store.delete(key(id)),
  };
}
