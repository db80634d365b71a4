import { setTimeout as sleep } from 'node:timers/promises';
import { Pool } from 'undici';
import { cpuTime } from './processes.ts';

const CONNECTIONS = 16;

/** Form POSTs to one loopback port, over connections that stay open. */
export function connect(port: number) {
  const pool = new Pool(`http://127.0.0.1:${port}`, { connections: 128 });
  return {
    async post(path: string, fields: Record<string, string> | Buffer, headers = {}) {
      const body = Buffer.isBuffer(fields) ? fields : new URLSearchParams(fields).toString();
      const type = { 'content-type': 'application/x-www-form-urlencoded' };
      const reply = await pool.request({ method: 'POST', path, body, headers: { ...type, ...headers } });
      return { status: reply.statusCode, body: JSON.parse(await reply.body.text()) };
    },
    close: () => pool.destroy(),
  };
}

/** Every reply is checked: one that is not what was asked for stops the run. */
export function expectReply({ status, body }, ...fields: string[]) {
  if (status !== 200 || !fields.every((field) => body[field])) {
    throw new Error(`Expected ${fields.join(', ')} and got ${status} ${JSON.stringify(body)}`);
  }
  return body;
}

function percentile(values: number[], share: number) {
  return values.toSorted((a, b) => a - b)[Math.min(values.length - 1, Math.floor(values.length * share))];
}

async function timed(work, times: number[], start = performance.now()) {
  await work();
  times.push(performance.now() - start);
}

/** As fast as it goes. `watch` names the processes whose CPU time is shared out over the requests. */
export async function saturate(work, seconds: number, watch = {}, connections = CONNECTIONS) {
  const times = [];
  const pids = Object.entries<number>(watch);
  const before = pids.map(([, pid]) => cpuTime(pid));
  const start = performance.now();
  const loop = async () => {
    while (performance.now() - start < seconds * 1000) await timed(work, times);
  };
  await Promise.all(Array.from({ length: connections }, loop));
  const rate = (times.length * 1000) / (performance.now() - start);
  const cpu = pids.map(([name, pid], index) => [name, (cpuTime(pid) - before[index]) / times.length]);
  return { rate, p50: percentile(times, 0.5), p99: percentile(times, 0.99), ...Object.fromEntries(cpu) };
}

/** At a steady rate until `during` settles. Each request is timed from when it was due, so a stall hides nothing. */
export async function pace(work, rate: number, during: Promise<unknown>) {
  const times = [];
  const running = [];
  const state = { over: false };
  const finished = during.finally(() => (state.over = true));
  const start = performance.now();
  for (let sent = 0; !state.over; sent++) {
    const due = start + (sent * 1000) / rate;
    await sleep(Math.max(0, due - performance.now()));
    running.push(timed(work, times, Math.min(due, performance.now())));
  }
  await Promise.all([finished, ...running]);
  return {
    p50: percentile(times, 0.5),
    p99: percentile(times, 0.99),
    seconds: (performance.now() - start) / 1000,
  };
}

export function median(items, by = (item) => item) {
  return items.toSorted((a, b) => by(a) - by(b))[Math.floor(items.length / 2)];
}

/** Visits 0 to `size` in an order that jumps about, each once before any comes again. */
export function scattered(size: number) {
  let at = 0;
  return () => (at = (at + 7919) % size);
}
