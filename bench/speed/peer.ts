import { execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { freePort, startListening } from '../../test/support/processes.ts';
import { connect } from './load.ts';
import { AUDIENCE, commonWork, SERVICE } from './works.ts';

const cwd = join(import.meta.dirname, '../peer');

export async function startPeer({ databaseUrl, accounts, alg, workers }) {
  if (!existsSync(join(cwd, 'node_modules'))) execFileSync('npm', ['ci'], { cwd, stdio: 'inherit' });
  const port = await freePort();
  const env = {
    NODE_ENV: 'production',
    PORT: port,
    DATABASE_URL: databaseUrl,
    ALG: alg,
    AUDIENCE,
    CLIENT_SECRET: SERVICE.client_secret,
    ACCOUNTS: accounts,
    WORKERS: workers,
  };
  execFileSync(process.execPath, ['server.js', 'seed'], { cwd, env });
  const server = await startListening(port, process.execPath, ['server.js'], { cwd, env });
  const { post, close } = connect(port);
  const paths = { tokenPath: '/api/auth/oauth2/token', introspectionPath: '/api/auth/oauth2/introspect' };
  const work = commonWork({ post, ...paths, sessions: 2 * accounts, firstToken: (n) => `first${n}`, alg });
  // Its first request makes its signing key, and simultaneous ones would each make one.
  await work.credentials();
  return { ...work, pid: server.child.pid, [Symbol.asyncDispose]: () => close().then(() => server.stop()) };
}
