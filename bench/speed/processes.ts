import { readdirSync, readFileSync } from 'node:fs';

/** Linux counts CPU time in hundredths of a second. */
const TICK_MS = 10;

function read(path: string) {
  try {
    return readFileSync(path, 'utf8');
  } catch {
    // The process has just ended.
    return '';
  }
}

function family(root: number) {
  const all = readdirSync('/proc')
    .filter((name) => /^\d+$/.test(name))
    .map((pid) => ({
      pid: Number(pid),
      stat: read(`/proc/${pid}/stat`)
        .replace(/^.*\) /s, '')
        .split(' ')
        .map(Number),
    }));
  const members = all.filter(({ pid }) => pid === root);
  for (const member of members) members.push(...all.filter(({ stat }) => stat[1] === member.pid));
  return members;
}

/** Milliseconds used so far by a process and all below it, ended ones included. */
export function cpuTime(root: number) {
  return family(root).reduce((sum, { stat }) => sum + stat[11] + stat[12] + stat[13] + stat[14], 0) * TICK_MS;
}

/** Proportional set size in MB of these processes and all below them. */
export function memory(...roots: number[]) {
  const pids = new Set(roots.flatMap(family).map(({ pid }) => pid));
  const sizes = [...pids].map((pid) =>
    Number(/^Pss:\s+(\d+)/m.exec(read(`/proc/${pid}/smaps_rollup`))?.[1] ?? 0),
  );
  return sizes.reduce((sum, size) => sum + size, 0) / 1024;
}
