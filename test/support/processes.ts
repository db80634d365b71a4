import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { connect, createServer, type AddressInfo } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';

export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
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
