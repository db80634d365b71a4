// Makes a git checkout ready to run, so that `npm start` and `npm test` need nothing before them.
const { spawnSync } = require('node:child_process');
const { existsSync, lstatSync, readdirSync, readFileSync, statSync } = require('node:fs');
const { join } = require('node:path');
const { fail, root, supportedNode } = require('./node.js');

const isCheckout = existsSync(join(root, 'src'));

function readJson(...path) {
  const file = join(root, ...path);
  return existsSync(file) ? JSON.parse(readFileSync(file, 'utf8')) : undefined;
}

function modified(...path) {
  return statSync(join(root, ...path), { throwIfNoEntry: false })?.mtimeMs ?? 0;
}

function outdatedPackage(kinds) {
  const { packages } = readJson('package-lock.json');
  return kinds
    .flatMap((kind) => Object.keys(packages[''][kind]))
    .map((name) => `node_modules/${name}`)
    .find((path) => readJson(path, 'package.json')?.version !== packages[path].version);
}

function clientIsStale() {
  const generated = modified('src/storage/generated/client.ts');
  return readdirSync(join(root, 'prisma/schema')).some((file) => modified('prisma/schema', file) > generated);
}

function step(description, command, args) {
  console.error(`${description}…`);
  // Its output goes to stderr: stdout belongs to the command that was asked for.
  const { status } = spawnSync(command, args, {
    cwd: root,
    stdio: ['ignore', 2, 2],
    shell: command === 'npm' && process.platform === 'win32',
  });
  if (status !== 0) fail(`${description} failed.`);
}

function prepareCheckout({ withTools = clientIsStale() } = {}) {
  // A linked node_modules belongs to something else, and `npm ci` would empty it.
  const linked = lstatSync(join(root, 'node_modules'), { throwIfNoEntry: false })?.isSymbolicLink();
  if (!linked && outdatedPackage(withTools ? ['dependencies', 'devDependencies'] : ['dependencies'])) {
    const flags = ['--include=dev', '--include=optional', '--no-audit', '--no-fund', '--loglevel=error'];
    // A global install from git builds in a clone, and npm hands its own --global down to that build.
    step('Installing dependencies', 'npm', ['ci', '--global=false', '--location=project', ...flags]);
  }
  if (clientIsStale()) {
    const prisma = join(root, 'node_modules/prisma/build/index.js');
    step('Generating the database client', supportedNode(), [prisma, 'generate', '--no-hints']);
  }
}

if (require.main === module) prepareCheckout({ withTools: true });

module.exports = { isCheckout, prepareCheckout };
