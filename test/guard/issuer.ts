import { once } from 'node:events';
import { createServer } from 'node:http';
import { exportJWK, generateKeyPair, SignJWT } from 'jose';

export const AUDIENCE = 'https://api.harbour.example';

export async function listen(handler) {
  const server = createServer(handler).listen(0, '127.0.0.1');
  await once(server, 'listening');
  return {
    url: `http://127.0.0.1:${server.address().port}`,
    close: () => {
      server.closeAllConnections();
      server.close();
    },
  };
}

/** Speaks the feed's wire format, and signs what a real issuer never would. */
export async function scriptedIssuer() {
  const keys = [];
  const waiting = new Set();
  const issuer = {
    url: '',
    close: () => {},
    entries: [],
    run: 0,
    pageSize: 1000,
    /** Statuses to answer with, by path. */
    faults: {},
    serviceTokens: new Set(),
    requests: [],
    wake() {
      for (const wake of waiting) wake();
      waiting.clear();
    },
    revoke(entry) {
      issuer.entries.push({ exp: Math.floor(Date.now() / 1000) + 3600, ...entry });
      issuer.wake();
    },
    async addKey(alg = 'ES256') {
      const { publicKey, privateKey } = await generateKeyPair(alg);
      keys.unshift({ privateKey, jwk: { ...(await exportJWK(publicKey)), alg, kid: crypto.randomUUID() } });
    },
    dropOldestKey() {
      keys.pop();
      issuer.wake();
    },
    sign(claims = {}, header = {}, key = keys[0].privateKey) {
      const iat = Math.floor(Date.now() / 1000);
      return new SignJWT({
        iss: issuer.url,
        aud: AUDIENCE,
        sub: 'amara',
        sid: crypto.randomUUID(),
        jti: `0.${crypto.randomUUID()}`,
        client_id: 'staff-app',
        permissions: ['employee:full'],
        iat,
        exp: iat + 86_400,
        ...claims,
      })
        .setProtectedHeader({ alg: keys[0].jwk.alg, kid: keys[0].jwk.kid, typ: 'at+jwt', ...header })
        .sign(key);
    },
    bearer: async (...args) => `Bearer ${await issuer.sign(...args)}`,
    options: () => ({ issuer: issuer.url, audience: AUDIENCE, clientId: 'staff-api', clientSecret: 'right' }),
  };

  async function answer(req) {
    const { pathname, searchParams } = new URL(req.url, issuer.url);
    issuer.requests.push(pathname);
    if (issuer.faults[pathname]) return [issuer.faults[pathname], {}];
    if (pathname === '/.well-known/jwks.json') return [200, { keys: keys.map(({ jwk }) => jwk) }];
    if (pathname === '/oauth/token') {
      const form = new URLSearchParams((await req.toArray()).join(''));
      if (form.get('client_secret') !== 'right') return [401, { error: 'invalid_client' }];
      const token = await issuer.sign({ aud: 'urn:lanyard:api' });
      issuer.serviceTokens.add(`Bearer ${token}`);
      return [200, { access_token: token }];
    }
    if (!issuer.serviceTokens.has(req.headers.authorization)) return [401, {}];
    const [run, offset] = (searchParams.get('cursor') ?? '-1:0').split(':').map(Number);
    if (run === issuer.run && offset === issuer.entries.length && Number(searchParams.get('wait')) > 0) {
      await new Promise((resolve) => waiting.add(resolve));
      if (issuer.faults[pathname]) return [issuer.faults[pathname], {}];
    }
    const reset = run !== issuer.run;
    const start = reset ? 0 : offset;
    const data = issuer.entries.slice(start, start + issuer.pageSize);
    const end = start + data.length;
    const kids = keys.map(({ jwk }) => jwk.kid);
    return [200, { data, next: `${issuer.run}:${end}`, reset, more: end < issuer.entries.length, kids }];
  }

  await issuer.addKey();
  return Object.assign(
    issuer,
    await listen((req, res) => {
      void answer(req).then(([status, body]) =>
        res.writeHead(status, { 'content-type': 'application/json' }).end(JSON.stringify(body)),
      );
    }),
  );
}
