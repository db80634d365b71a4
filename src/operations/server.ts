import cluster from 'node:cluster';
import { flushCompileCache } from 'node:module';
import { setTimeout as sleep } from 'node:timers/promises';
import { createApp } from '../app.ts';
import type { Config } from '../config/schema.ts';
import type { Log } from '../log.ts';
import { listen } from './listen.ts';
import { operate } from './operate.ts';

/** One process that serves until `stop` resolves, and then drains. */
export async function runServer(
  config: Config,
  log: Log,
  stop: Promise<void>,
  onReady: () => void,
): Promise<void> {
  await using undo = new AsyncDisposableStack();
  const app = await createApp(config, { role: 'server', log });
  undo.defer(() => app.close());

  let operation = operate(app);
  if (config.metrics) {
    const { createMetrics, serveMetrics } = await import('./metrics.ts');
    const { observe, read } = createMetrics(app.core);
    operation = operate(app, observe);
    if (cluster.isPrimary) undo.adopt(await serveMetrics(read, config.metrics), (open) => open.close());
  }

  const listener = await listen(operation.handler, config);
  undo.defer(async () => {
    await Promise.all([listener.close(config.server.drain_timeout), app.drain()]);
  });
  onReady();
  await app.start();
  flushCompileCache();

  await stop;
  operation.withdraw();
  await sleep(config.server.drain_delay);
}
