import { systemClock } from '@shardyard/async';
import { DEFAULT_PORTS, loadConfig } from '@shardyard/config';
import { EXIT_NEEDS_OPERATOR, type ServiceName } from '@shardyard/protocol';
import { createHealthServer, createLogger, createRedactor, listen, PROMETHEUS_CONTENT_TYPE } from '@shardyard/service';
import { CLI_SCRIPT, WATCHDOG_SCRIPT } from '../package-files.ts';
import { localUrl, reservePort } from '../supervisor/ports.ts';
import { type HealthEndpoint, readWaitingFor } from '../supervisor/readiness.ts';
import { runProcess } from '../supervisor/run-process.ts';
import { runThread } from '../supervisor/run-thread.ts';
import { Shutdown } from '../supervisor/shutdown.ts';
import { SupervisedProgram } from '../supervisor/supervised-program.ts';
import { Watchdog } from '../supervisor/watchdog.ts';
import { mergeMetrics } from './merge-metrics.ts';

export type WorkerMode = 'threads' | 'processes';

const LOOPBACK = '127.0.0.1';
/** How long a worker may take to stop. A worker drains for at most 9 s, and this process must exit within 10 s. */
const STOP_TIMEOUT_MS = 9_500;
const METRICS_TIMEOUT_MS = 4_000;

/**
 * Returns an empty text if the worker does not answer, so that one restarting worker does not hide the others' metrics.
 */
function fetchMetrics({ url }: HealthEndpoint): Promise<string> {
  return fetch(`${url}/metrics`, { signal: AbortSignal.timeout(METRICS_TIMEOUT_MS) })
    .then((response) => (response.ok ? response.text() : ''))
    .catch(() => '');
}

/**
 * Runs several instances of a service as workers, for the `--workers` flag. Each worker listens on its own loopback
 * port, and this process answers health checks and `/metrics` for all of them on PORT.
 */
export async function runWorkers(service: ServiceName, count: number, mode: WorkerMode): Promise<void> {
  const { config, secrets } = loadConfig(['REDIS_URL'], service);
  const log = createLogger(config, { service }, createRedactor(secrets));
  const shutdown = new Shutdown(log);
  const endpoints: HealthEndpoint[] = [];
  const workers: SupervisedProgram[] = [];

  const { app, server } = createHealthServer(shutdown.signal, async () =>
    endpoints.length < count ? ['start-up'] : readWaitingFor(endpoints),
  );
  app.get('/metrics', async (_request, response) => {
    response.type(PROMETHEUS_CONTENT_TYPE).send(mergeMetrics(await Promise.all(endpoints.map(fetchMetrics))));
  });

  await shutdown.setUp(async () => {
    const url = await listen(server, config.HOST, config.PORT ?? DEFAULT_PORTS[service]);
    log.info({ url, workers: count, mode }, 'Listening.');
    const watchdog = new Watchdog(WATCHDOG_SCRIPT, `workers of ${process.pid}`, log);
    shutdown.add(() => watchdog.close());
    if (mode === 'processes') await watchdog.start();
    shutdown.add(() => Promise.all(workers.map((worker) => worker.stop())));

    // The format is chosen here, because a worker thread cannot tell whether the output is a terminal.
    const LOG_FORMAT = config.LOG_FORMAT ?? (process.stdout.isTTY ? 'text' : 'json');
    for (let number = 1; number <= count; number++) {
      const name = `worker ${number}`;
      const port = await reservePort(LOOPBACK);
      const env = { ...process.env, HOST: LOOPBACK, PORT: String(port), LOG_FORMAT };
      const spec = { command: process.execPath, args: [CLI_SCRIPT, service], env, role: 'service' } as const;
      endpoints.push({ name, url: localUrl(LOOPBACK, port) });
      workers.push(
        new SupervisedProgram({
          name,
          launch: () => (mode === 'threads' ? runThread(CLI_SCRIPT, [service], env) : runProcess(spec, watchdog)),
          clock: systemClock,
          log,
          stopTimeoutMs: STOP_TIMEOUT_MS,
          // All workers have the same settings, so the others are about to meet the same problem.
          onNeedsOperator: () => shutdown.begin(EXIT_NEEDS_OPERATOR),
        }),
      );
    }
  });
}
