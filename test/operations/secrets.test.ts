import { createClient } from 'redis';
import { describe, expect, onTestFinished, test } from 'vitest';
import { createLog } from '../../src/log.ts';
import { operate } from '../../src/operations/operate.ts';
import { createFirstAdminLink } from '../../src/signin/second-factor/links.ts';
import { createAgent } from '../support/agent.ts';
import { administer } from '../support/database.ts';
import { addTotp } from '../support/factors.ts';
import { missing } from '../support/peers.ts';
import { startRedis } from '../support/processes.ts';
import { SECRET, startServer } from '../support/server.ts';

const NUMBER = '+447700900123';
const LOGIN = { username: 'kit', password: 'eleven herons at low tide' };
const MISTYPED = 'eleven herons at low tied';
const settings = {
  // Long enough not to turn up in a dump by chance.
  codes: { length: 10, resend_after: '0s' },
  log: { requests: true },
  clients: [
    { client_id: 'kiosk', type: 'web', client_secret: SECRET, grant_types: ['password', 'refresh_token'] },
    { client_id: 'terminal', type: 'native', grant_types: ['device_code'] },
  ],
};

async function dumpPostgres(url: string) {
  const tables = await administer("SELECT tablename FROM pg_tables WHERE schemaname = 'public'", url);
  const selects = tables.map(({ tablename }) => `SELECT t::text AS row FROM ${tablename} t`);
  return (await administer(selects.join(' UNION ALL '), url)).map(({ row }) => row);
}

async function dumpRedis(url: string) {
  const redis = await createClient({ url }).connect();
  const keys = await redis.keys('*');
  const entries = await Promise.all(keys.map(async (key) => key + JSON.stringify(await redis.hGetAll(key))));
  redis.destroy();
  return entries;
}

for (const store of ['PostgreSQL', 'Redis']) {
  describe.skipIf(store === 'Redis' && missing('redis'))(`with the short-lived store in ${store}`, () => {
    test('no code, password, token, link or cookie is in the log or in a dump', async () => {
      const redis = store === 'Redis' ? await startRedis() : undefined;
      onTestFinished(() => redis?.stop());
      const written = new Set<string>();
      const log = createLog({ level: 'debug', format: 'json' }, { write: (line) => void written.add(line) });
      const server = await startServer(settings, { log, env: { REDIS_URL: redis?.url } });
      onTestFinished(() => server.close());

      const secrets = new Map<string, string>();
      const cookies = new Map<string, string>();
      const { handler } = operate(server.app);
      server.http.removeAllListeners('request').on('request', (request, response) => {
        for (const [, name, value] of (request.headers.cookie ?? '').matchAll(/([^\s=]+)=([^;]+)/g))
          cookies.set(value, `the cookie ${name}`);
        handler(request, response);
      });

      /** The stores are read at each step, while what is short-lived is still in them. */
      async function used(values: Record<string, string>) {
        for (const [name, value] of Object.entries(values)) {
          expect(value, name).toMatch(/^.{8}/);
          secrets.set(value, name);
        }
        const dumps = [
          await dumpPostgres(server.config.databaseUrl),
          redis ? await dumpRedis(redis.url) : [],
        ];
        for (const entry of dumps.flat()) written.add(entry);
      }
      const usedTokens = ({ access_token, refresh_token, id_token }) =>
        used({ access_token, refresh_token, id_token });

      const adminLink = (await createFirstAdminLink(server.core)).url;
      expect((await createAgent(server).visit(adminLink)).status).toBe(200);
      await used({ adminLink: adminLink.split('/').at(-1), service: await server.serviceToken() });

      const { data: kit } = (await server.api('POST', '/api/users', { ...LOGIN, phone_number: NUMBER })).body;
      const withPassword = (form) =>
        server.asClient('kiosk', '/oauth/token', {
          grant_type: 'password',
          scope: 'openid offline_access',
          ...LOGIN,
          ...form,
        });
      expect((await withPassword({ password: MISTYPED })).status).toBe(400);
      expect((await withPassword({ username: MISTYPED })).status).toBe(400);
      await usedTokens((await withPassword({})).body);

      const phone = await server.signIn(NUMBER);
      await used({ nativeCode: await server.codeSentTo(NUMBER) });
      await usedTokens(phone);
      const refreshed = (await server.refresh(phone.refresh_token)).body;
      await usedTokens(refreshed);
      expect(await server.introspect(refreshed.access_token)).toMatchObject({ active: true });
      await server.asClient('staff-app', '/oauth/revoke', { token: refreshed.refresh_token });

      const browser = createAgent(server);
      const codePage = await (
        await browser.authorize({ scope: 'openid offline_access' })
      ).submit('', { who: NUMBER });
      const code = await server.codeSentTo(NUMBER);
      await used({ code });
      const done = await codePage.submit('/code', { code });
      await used({ authorizationCode: done.left.searchParams.get('code') });
      const web = await browser.redeem(done);
      await usedTokens(web);
      await browser.visit(`/oidc/logout?id_token_hint=${web.id_token}`);

      const { device_code, user_code } = (await server.asClient('terminal', '/oauth/device/code', {})).body;
      await used({ device_code, user_code, typedCode: user_code.replace('-', '') });

      const { secret: seed, recoveryCodes } = await addTotp(server, kit);
      await used({ seed, ...Object.fromEntries(recoveryCodes.map((one, n) => [`recovery code ${n}`, one])) });
      await used({
        password: LOGIN.password,
        mistyped: MISTYPED,
        clientSecret: SECRET,
        lanyardSecret: server.config.secret,
        privateKey: server.core.keys.privateJwks()[0].d,
      });

      const everything = [...written].join('\n');
      // The search does reach the log, the database, the cookies and Redis.
      expect(everything).toContain('"route":"/oauth/token"');
      expect(everything).toContain(NUMBER);
      expect(cookies.size).toBeGreaterThan(1);
      expect(everything.includes('{lanyard}:')).toBe(store === 'Redis');

      const forms = (value: string) => [
        value,
        Buffer.from(value).toString('hex'),
        Buffer.from(value).toString('base64url'),
      ];
      const found = [...secrets, ...cookies].filter(([value]) =>
        forms(value).some((form) => everything.includes(form)),
      );
      expect(found).toEqual([]);
    });
  });
}
