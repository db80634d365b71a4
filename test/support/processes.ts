import { spawn } from 'node:child_process';
import { randomInt } from 'node:crypto';
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';

// Below the ports that the system hands out, and apart for each worker, so that nothing takes one while a program starts.
const PORTS = 2000;
const FIRST_PORT = 20_000 + PORTS * (Number(process.env.VITEST_POOL_ID ?? 0) % 6);
let turn = randomInt(PORTS);

export async function freePort(): Promise<number> {
  const port = FIRST_PORT + (turn++ % PORTS);
  const server = createServer().listen(port, '127.0.0.1');
  try {
    await once(server, 'listening');
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'EADDRINUSE') return freePort();
    throw error;
  }
  await once(server.close(), 'close');
  return port;
}

function accepts(port: number) {
  return new Promise<boolean>((resolve) => {
    const socket = connect(port, '127.0.0.1', () => {
      socket.destroy();
      resolve(true);
    }).on('error', () => resolve(false));
  });
}

/** Starts a program and waits until it listens on the loopback port. */
export async function startListening(port: number, command: string, args: string[], options = {}) {
  const child = spawn(command, args, { ...options, stdio: ['ignore', 'pipe', 'pipe'] });
  const exited = once(child, 'exit');
  let output = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (chunk) => (output += chunk));

  while (!(await accepts(port))) {
    if (child.exitCode !== null || child.signalCode) throw new Error(`${command} ended at once:\n${output}`);
    await sleep(20);
  }
  async function stop(signal: NodeJS.Signals = 'SIGTERM') {
    child.kill(signal);
    child.kill('SIGCONT');
    await exited;
  }
  return { child, output: () => output, stop, [Symbol.asyncDispose]: () => stop() };
}

export async function startRedis({ port = 0, args = [] as string[] } = {}) {
  port ||= await freePort();
  const flags = ['--port', String(port), '--bind', '127.0.0.1', '--save', '', ...args];
  return { ...(await startListening(port, 'redis-server', flags)), port, url: `redis://127.0.0.1:${port}` };
}
