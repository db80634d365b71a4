// Runs a command, usually `npm test`, against a PostgreSQL and a Redis that are started apart from Lanyard.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { startPostgres } from '../test/support/postgres.ts';
import { startRedis } from '../test/support/processes.ts';

const [command = 'npm', ...args] = process.argv.slice(2);
await using postgres = await startPostgres({ durable: false });
await using redis = await startRedis();

const env = { ...process.env, TEST_DATABASE_URL: postgres.url, TEST_REDIS_URL: redis.url };
const child = spawn(command, args, { env, stdio: 'inherit' });
await once(child, 'exit');
process.exitCode = child.exitCode ?? 1;
