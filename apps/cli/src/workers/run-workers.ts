import { systemClock } from '@shardyard/async';
import { DEFAULT_PORTS, loadConfig } from '@shardyard/config';
import { EXIT_NEEDS_OPERATOR, type ServiceName } from '@shardyard/protocol';
import { createHealthServer, createLogger, createRedactor, listen, PROMETHEUS_CONTENT_TYPE } from '@shardyard/service';
import { CLI_SCRIPT, WATCHDOG_SCRIPT } from '../package-files.ts';
import { localUrl, reservePort } from '../supervisor/ports.ts';
import { type Listener, waitsOfAll } from '../supervisor/readiness.ts';
import { runProcess } from '../supervisor/run-process.ts';
import { runThread } from '../supervisor/run-thread.ts';
import { Shutdown } from '../supervisor/shutdown.ts';
import { Supervised } from '../supervisor/supervised-program.ts';
import { Watchdog } from '../supervisor/watchdog.ts';
import { mergeMetrics } from './merge-metrics.ts';

export type WorkerMode = 'threads' | 'processes';

const LOOPBACK = '127.0.0.1';
/** Above a worker's own limit for draining, and below the 10 s that the lot has. */
const STOP_LIMIT_MS = 9_500;
const METRICS_LIMIT_MS = 4_000;

/** A worker that is restarting has none, which must not hide the others'. */
function metricsOf({ url }: Listener): Promise<string> {
  return fetch(`${url}/metrics`, { signal: AbortSignal.timeout(METRICS_LIMIT_MS) })
    .then((response) => (response.ok ? response.text() : ''))
    .catch(() => '');
}

/** Runs several instances of a service, each on a private port, and answers for them all on PORT. */
export async function runWorkers(service: ServiceName, count: number, mode: WorkerMode): Promise<void> {
  const { config, secrets } = loadConfig(['REDIS_URL']);
  const log = createLogger(config, { service }, createRedactor(secrets));
  const shutdown = new Shutdown(log);
  const listeners: Listener[] = [];
  const workers: Supervised[] = [];

  const { app, server } = createHealthServer(shutdown.signal, async () =>
    listeners.length < count ? ['start-up'] : waitsOfAll(listeners),
  );
  app.get('/metrics', async (_request, response) => {
    response.type(PROMETHEUS_CONTENT_TYPE).send(mergeMetrics(await Promise.all(listeners.map(metricsOf))));
  });

  await shutdown.setUp(async () => {
    const url = await listen(server, config.HOST, config.PORT ?? DEFAULT_PORTS[service]);
    log.info({ url, workers: count, mode }, 'Listening.');
    const watchdog = new Watchdog(WATCHDOG_SCRIPT, `workers of ${process.pid}`);
    shutdown.add(() => watchdog.close());
    if (mode === 'processes') await watchdog.start();
    shutdown.add(() => Promise.all(workers.map((worker) => worker.stop())));

    // A thread cannot tell whether the output is a terminal.
    const LOG_FORMAT = config.LOG_FORMAT ?? (process.stdout.isTTY ? 'text' : 'json');
    for (let number = 1; number <= count; number++) {
      const [name, port] = [`worker ${number}`, await reservePort(LOOPBACK)];
      const env = { ...process.env, HOST: LOOPBACK, PORT: String(port), LOG_FORMAT };
      const spec = { command: process.execPath, args: [CLI_SCRIPT, service], env, role: 'service' } as const;
      listeners.push({ name, url: localUrl(LOOPBACK, port) });
      workers.push(
        new Supervised({
          name,
          launch: () => (mode === 'threads' ? runThread(CLI_SCRIPT, [service], env) : runProcess(spec, watchdog)),
          clock: systemClock,
          log,
          stopLimitMs: STOP_LIMIT_MS,
          // All workers have the same settings, so the others are about to meet the same problem.
          onNeedsOperator: () => void shutdown.begin(EXIT_NEEDS_OPERATOR),
        }),
      );
    }
  });
}
