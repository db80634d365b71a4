#!/usr/bin/env node
// Plain CommonJS, so that it runs on an old Node.
const { spawn } = require('node:child_process');
const { constants, availableParallelism } = require('node:os');
const { join } = require('node:path');
const { pathToFileURL } = require('node:url');
const { isCheckout, prepareCheckout } = require('./checkout.js');
const { root, supportedNode } = require('./node.js');

// On a large machine V8 would give its young generation 192 MB, and glibc every thread a heap of its own.
const YOUNG_GENERATION = '--max-semi-space-size=8';
const SMALL_HEAPS = { MALLOC_ARENA_MAX: '2' };
const canReplaceItself = process.execve && process.platform !== 'win32' && !process.channel;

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
  const args = [YOUNG_GENERATION, ...process.execArgv, __filename, ...process.argv.slice(2)];
  // Tokens are signed on this pool, and go fastest with a thread for each core.
  const threads = Math.min(Math.max(availableParallelism?.() ?? 4, 2), 8);
  const tuned = { ...SMALL_HEAPS, UV_THREADPOOL_SIZE: String(threads), ...process.env };
  if (canReplaceItself) process.execve(node, [node, ...args], tuned);

  const env = { ...tuned, LANYARD_HANDED_OVER: '1' };
  const child = spawn(node, args, { env, stdio: ['inherit', 'inherit', 'inherit', 'ipc'] });
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => child.kill(signal));
  child.on('exit', (code, signal) => process.exit(code ?? 128 + constants.signals[signal]));
}

if (isCheckout) prepareCheckout();
const node = supportedNode();
if (node === process.execPath && (process.execArgv.includes(YOUNG_GENERATION) || !canReplaceItself)) run();
else handOver(node);
