import assert from 'node:assert/strict';
import { appendFileSync, rmSync, statfsSync } from 'node:fs';
import { join } from 'node:path';
import { createSite } from '../../test/support/site.ts';
import { startLedger, until } from './ledger.ts';

const SIZE = 128 * 2 ** 20;
/** The server gets a small file system that only it can see, and that vanishes with it. */
const ON_SMALL_DISK = `mkdir -p data && mount -t tmpfs -o size=${SIZE},mode=700 none data && exec "$@"`;

export async function fullDisk() {
  const launcher = [process.execPath, join(import.meta.dirname, '../../bin/lanyard.js')];
  const program = ['unshare', '--map-root-user', '--mount', 'sh', '-c', ON_SMALL_DISK, 'sh', ...launcher];
  await using site = await createSite({ program });
  const server = await site.serve();
  await using ledger = await startLedger(site);
  await ledger.flowing();

  const disk = `/proc/${server.child.pid}/root${site.folder}/data`;
  const { blocks, bsize } = statfsSync(disk);
  assert.equal(blocks * bsize, SIZE, 'This is not the small file system.');
  assert.throws(() => appendFileSync(join(disk, 'filler'), Buffer.alloc(SIZE)), /ENOSPC/);
  const refused = () => ledger.replies.filter(({ status }) => status === 503).length;
  await until(refused, (count) => count >= 50);

  rmSync(join(disk, 'filler'));
  await ledger.flowing();
  return `${refused()} replies of 503; ${await ledger.settle()}`;
}
