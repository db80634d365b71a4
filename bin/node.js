const { existsSync, realpathSync } = require('node:fs');
const { join } = require('node:path');

const root = join(__dirname, '..');
const OLDEST_NODE = 24;

function fail(message) {
  console.error(message);
  process.exit(1);
}

/** This Node if it is new enough, or else the one that npm installed with Lanyard. */
function supportedNode() {
  if (Number.parseInt(process.versions.node, 10) >= OLDEST_NODE) return process.execPath;
  const program = process.platform === 'win32' ? 'node.exe' : 'node';
  const installed = module.paths.map((folder) => join(folder, 'node', 'bin', program)).find(existsSync);
  if (installed && realpathSync(installed) !== process.execPath && !process.env.LANYARD_HANDED_OVER)
    return installed;
  return fail(
    `Lanyard needs Node ${OLDEST_NODE}, and this is ${process.version}: upgrade Node, or install Lanyard again with optional dependencies and install scripts allowed.`,
  );
}

module.exports = { fail, root, supportedNode };
