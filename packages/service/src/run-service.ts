import { randomBytes } from 'node:crypto';
import { hostname } from 'node:os';
import { systemClock } from '@shardyard/async';
import { DEFAULT_PORTS, enabledServices, loadConfig, type VariableName } from '@shardyard/config';
import { type InstanceStatus, OperatorError } from '@shardyard/protocol';
import { logRedisError } from '@shardyard/redis';
import { answerEval } from './eval/answer-eval.ts';
import { exitOnStopOrFailure } from './exit-on-stop-or-failure.ts';
import { guardRedisServers } from './guard-redis-servers.ts';
import { createHealthServer } from './health-server.ts';
import { Lifecycle } from './lifecycle.ts';
import { listen, reachableUrl } from './listen.ts';
import { createLogger } from './logger.ts';
import { Metrics } from './metrics/metrics.ts';
import { openBroker } from './open-broker.ts';
import { createRedactor } from './redact.ts';
import type { Service, ServiceContext } from './service.ts';
import { startTelemetry } from './telemetry.ts';

/**
 * Runs one service in this process. It loads the configuration, starts the HTTP server, connects to Redis, sets up
 * metrics and eval, and then calls the service's `start`. The process exits when it is told to stop or the service
 * fails.
 *
 * The CLI calls this. It throws a ConfigError if the configuration is wrong, and an OperatorError if it cannot listen.
 */
export async function runService<Required extends VariableName>(service: Service<Required>): Promise<void> {
  const { config, secrets, warnings } = loadConfig(service.requires, service.name);
  const id = `${service.name}-${randomBytes(4).toString('hex')}`;
  const redact = createRedactor(secrets);
  const log = createLogger(config, { service: service.name, instance: id }, redact);
  for (const warning of warnings) log.warn(warning);

  const lifecycle = new Lifecycle();
  const fail = exitOnStopOrFailure(lifecycle, log);

  const { app, server } = createHealthServer(lifecycle.stopping, () => lifecycle.waitingFor());
  const url = await listen(server, config.HOST, config.PORT ?? DEFAULT_PORTS[service.name]);
  log.info({ url }, 'Listening.');

  // `seat` is the stored name for the address that this instance listens on.
  const instance = { id, service: service.name, seat: `${hostname()}/${new URL(url).host}` };
  const broker = config.REDIS_URL ? openBroker(config.REDIS_URL, config, instance, log, redact) : undefined;
  const reports = new Map<string, () => unknown>();
  const evalScope: Record<string, unknown> = {};
  broker?.calls.answer('status', async (): Promise<InstanceStatus> => {
    const entries = await Promise.all([...reports].map(async ([name, read]) => [name, await read()]));
    const uptimeMs = Math.round(performance.now());
    return {
      url: reachableUrl(url),
      pid: process.pid,
      uptimeMs,
      waitingFor: lifecycle.waitingFor(),
      enabledServices: enabledServices(config),
      reports: Object.fromEntries(entries),
    };
  });
  const waitForRedis = broker && guardRedisServers(broker, config, lifecycle);
  lifecycle.onStop(() => broker?.close());

  const context: ServiceContext<Required> = {
    config,
    instance,
    log,
    redact,
    clock: systemClock,
    metrics: new Metrics(systemClock, (error) => logRedisError({ log }, error, 'collecting metrics')),
    app,
    server,
    broker: broker as ServiceContext<Required>['broker'],
    stopping: lifecycle.stopping,
    async waitForBroker() {
      if (!waitForRedis) throw new OperatorError('REDIS_URL is not set. Put it in .env or the environment.');
      await waitForRedis();
    },
    addReadinessCheck: (check) => lifecycle.addReadinessCheck(check),
    report: (name, read) => void reports.set(name, read),
    expose: (objects) => void Object.assign(evalScope, objects),
    onStop: (step) => lifecycle.onStop(step),
    fail,
  };
  startTelemetry(context);
  answerEval(context, evalScope);
  await service.start(context).then(() => lifecycle.markStarted(), fail);
}
