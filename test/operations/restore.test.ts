import { join } from 'node:path';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { takeBackup } from '../../src/operations/backup/backup.ts';
import { restoreBackup } from '../../src/operations/backup/restore.ts';
import { freshDatabase, scratchFolder } from '../support/database.ts';
import { SECRET, startServer, useServer } from '../support/server.ts';

const settings = {
  issuer: 'http://localhost:3000',
  codes: { resend_after: '0s' },
  clients: [{ client_id: 'kiosk', type: 'web', client_secret: SECRET, grant_types: ['password'] }],
};
const login = { username: 'kit', password: 'eleven herons at low tide' };
const path = join(scratchFolder(), 'backup');
const original = useServer(settings);
let phone, revoked, newcomer;

beforeAll(async () => {
  const number = '+447700900123';
  await original.api('POST', '/api/users', { ...login, phone_number: number });
  [phone, revoked] = [await original.signIn(number), await original.signIn(number)];
  await takeBackup(original.config, original.core, path);

  for (let n = 0; n < 3; n++) phone = (await original.refresh(phone.refresh_token)).body;
  await original.asClient('staff-app', '/oauth/revoke', { token: revoked.refresh_token });
  newcomer = await original.signIn(number);
});

async function restored(options = {}, env = {}) {
  const database = await freshDatabase({ empty: true });
  await restoreBackup({ ...original.config, ...database }, original.core.log, path, options);
  const server = await startServer(settings, { database, env });
  onTestFinished(() => server.close());
  const refreshes = [];
  for (const { refresh_token } of [phone, revoked, newcomer])
    refreshes.push((await server.refresh(refresh_token)).status);
  const withPassword = await server.asClient('kiosk', '/oauth/token', { grant_type: 'password', ...login });
  return { server, refreshes, password: withPassword.status };
}

test('after a restore and a change of secret, passwords work and a phone that refreshed since is still signed in', async () => {
  const env = {
    LANYARD_SECRET: 'another secret that is only used in tests',
    LANYARD_PREVIOUS_SECRET: original.config.secret,
  };
  const { server, ...outcome } = await restored({}, env);
  // The revoked session is back and the new one is unknown, as the manual warns.
  expect(outcome).toEqual({ refreshes: [200, 200, 400], password: 200 });
  expect(server.core.keys.signing().kid).toBe(original.core.keys.signing().kid);
});

test('ending sessions leaves no refresh token, and no key for an old access token', async () => {
  const { server, ...outcome } = await restored({ endSessions: true });
  expect(outcome).toEqual({ refreshes: [400, 400, 400], password: 200 });
  expect(await server.core.keys.verifying(original.core.keys.signing().kid)).toBeUndefined();
});
