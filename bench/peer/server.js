// better-auth with its OAuth provider and JWT plugins, set up for speed as its documentation advises.
// `node server.js seed` fills its database; `node server.js` serves, in WORKERS processes.
import cluster from 'node:cluster';
import { hash } from 'node:crypto';
import { createServer } from 'node:http';
import { oauthProvider } from '@better-auth/oauth-provider';
import { betterAuth } from 'better-auth';
import { getMigrations } from 'better-auth/db/migration';
import { toNodeHandler } from 'better-auth/node';
import { jwt } from 'better-auth/plugins';
import pg from 'pg';

const { PORT, DATABASE_URL, ALG, AUDIENCE, CLIENT_SECRET, ACCOUNTS, WORKERS } = process.env;
const pool = new pg.Pool({ connectionString: DATABASE_URL, max: 10 });
const scopes = ['openid', 'offline_access'];

const options = {
  baseURL: `http://127.0.0.1:${PORT}`,
  secret: 'a secret that is only ever used in the benchmark',
  database: pool,
  telemetry: { enabled: false },
  // All the load comes from one address.
  rateLimit: { enabled: false },
  advanced: { database: { joins: true } },
  disabledPaths: ['/token'],
  plugins: [
    jwt({ jwks: { keyPairConfig: { alg: ALG } }, disableSettingJwtHeader: true }),
    oauthProvider({
      loginPage: '/sign-in',
      consentPage: '/consent',
      scopes: [...scopes, 'rota:read'],
      resources: [AUDIENCE],
      cachedResources: new Set([AUDIENCE]),
      cachedTrustedClients: new Set(['app', 'service']),
      accessTokenExpiresIn: 900,
      m2mAccessTokenExpiresIn: 900,
      customAccessTokenClaims: ({ user }) => ({ permissions: [user ? 'employee:full' : 'rota:read'] }),
    }),
  ],
};

async function seed() {
  await (await getMigrations(options)).runMigrations();
  const { adapter } = await betterAuth(options).$context;
  const clients = [
    {
      clientId: 'app',
      tokenEndpointAuthMethod: 'none',
      grantTypes: ['authorization_code', 'refresh_token'],
      scopes,
    },
    {
      clientId: 'service',
      clientSecret: hash('sha256', CLIENT_SECRET, 'base64url'),
      tokenEndpointAuthMethod: 'client_secret_post',
      grantTypes: ['client_credentials'],
      clientCredentialsScopes: ['rota:read'],
    },
  ];
  for (const client of clients) {
    await adapter.create({ model: 'oauthClient', data: { ...client, redirectUris: [] } });
    await adapter.create({
      model: 'oauthClientResource',
      data: { clientId: client.clientId, resourceId: AUDIENCE },
    });
  }
  const people = Number(ACCOUNTS);
  const sessions = `FROM generate_series(0, ${2 * people - 1}) n`;
  await pool.query(`
    INSERT INTO "user" (id, name, email, "emailVerified", "createdAt", "updatedAt")
    SELECT 'u' || n, 'Person ' || n, 'person' || n || '@harbour.example', true, now(), now()
    FROM generate_series(0, ${people - 1}) n;
    INSERT INTO session (id, token, "userId", "expiresAt", "createdAt", "updatedAt")
    SELECT 's' || n, md5(n::text), 'u' || n / 2, now() + interval '7 days', now(), now() ${sessions};
    INSERT INTO "oauthRefreshToken" (id, token, "clientId", "sessionId", "userId", resources, scopes, "expiresAt", "createdAt", "authTime")
    SELECT 'r' || n, translate(encode(sha256(('first' || n)::bytea), 'base64'), '+/=', '-_'), 'app', 's' || n, 'u' || n / 2,
      '${JSON.stringify([AUDIENCE])}', '${JSON.stringify(scopes)}', now() + interval '30 days', now(), now() ${sessions}`);
  await pool.query('VACUUM ANALYZE');
  await pool.end();
}

if (process.argv[2] === 'seed') await seed();
else if (cluster.isPrimary && WORKERS > 1) for (let count = 0; count < WORKERS; count++) cluster.fork();
else {
  const handle = toNodeHandler(betterAuth(options));
  createServer((request, response) => void handle(request, response)).listen(Number(PORT), '127.0.0.1');
}
