import { CommandError } from '../errors.ts';
import type { Clients } from './clients.ts';
import type { Records } from './records.ts';
import { reviseHolders } from './revisions.ts';
import { fixedRoles, type Role } from './roles.ts';

type Snapshot = {
  roles: Role[];
  clients: { id: string; permissions: string[]; tokenLifetime: number }[];
};

const name = 'config-snapshot';

/**
 * Revokes the access tokens that an edit of the config file has outdated since the last start. Device sessions
 * are left alone, so that starting once with the wrong file signs no phone out.
 */
export function revokeForFileChanges(records: Records, clients: Clients): Promise<void> {
  const { config, db, clock } = records;
  const value: Snapshot = {
    roles: fixedRoles(config),
    clients: config.clients
      .filter((client) => !client.disabled)
      .map((client) => ({
        id: client.client_id,
        permissions: client.permissions,
        tokenLifetime: client.access_token_lifetime,
      })),
  };
  return db.transaction(
    async (tx) => {
      const clash = await tx.account.findFirst({ where: { id: { in: value.clients.map(({ id }) => id) } } });
      if (clash) throw new CommandError(`The client id ${clash.id} is a user’s id. Give the client another.`);

      await tx.$executeRaw`SELECT pg_advisory_xact_lock(hashtext(${name}))`;
      const earlier = (await tx.systemValue.findUnique({ where: { name } }))?.value as Snapshot | undefined;
      for (const role of earlier?.roles ?? []) {
        await reviseHolders(
          tx,
          role,
          value.roles.find((now) => now.name === role.name),
          clock.now(),
        );
      }
      for (const { id, permissions, tokenLifetime } of earlier?.clients ?? []) {
        const now = value.clients.find((client) => client.id === id);
        if (permissions.every((permission) => now?.permissions.includes(permission)) && now) continue;
        await clients.revokeTokens(tx, now ? 'service' : 'client', id, tokenLifetime);
      }
      await tx.systemValue.upsert({ where: { name }, create: { name, value }, update: { value } });
    },
    { timeout: 120_000 },
  );
}
