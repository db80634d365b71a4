#!/usr/bin/env node
// Plain CommonJS, so that it runs on an old Node and before Node has sized its thread pool.
const { spawn } = require('node:child_process');
const { availableParallelism, constants } = require('node:os');
const { join } = require('node:path');
const { pathToFileURL } = require('node:url');
const { isCheckout, prepareCheckout } = require('./checkout.js');
const { root, supportedNode } = require('./node.js');

function run() {
  if (process.env.LANYARD_HANDED_OVER) {
    delete process.env.LANYARD_HANDED_OVER;
    // Whoever kills the launcher outright means to kill the server.
    process.on('disconnect', () => process.kill(process.pid, 'SIGKILL'));
    process.channel.unref();
  }
  require('node:module').enableCompileCache(join(root, 'node_modules', '.cache', 'lanyard'));
  void import(pathToFileURL(join(root, isCheckout ? 'src/cli/main.ts' : 'dist/src/cli/main.js')).href);
}

function handOver(node) {
  const args = [__filename, ...process.argv.slice(2)];
  if (process.execve && process.platform !== 'win32') process.execve(node, [node, ...args], process.env);

  const env = { ...process.env, LANYARD_HANDED_OVER: '1' };
  const child = spawn(node, args, { env, stdio: ['inherit', 'inherit', 'inherit', 'ipc'] });
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => child.kill(signal));
  child.on('exit', (code, signal) => process.exit(code ?? 128 + constants.signals[signal]));
}

// Password hashes can fill a thread for every core; signatures and files still need some.
process.env.UV_THREADPOOL_SIZE ??= String(availableParallelism() + 4);

if (isCheckout) prepareCheckout();
const node = supportedNode();
if (node === process.execPath) run();
else handOver(node);
