import { randomBytes } from 'node:crypto';
import { hostname } from 'node:os';
import { systemClock } from '@shardyard/async';
import { DEFAULT_PORTS, loadConfig, type VariableName } from '@shardyard/config';
import { EXIT_NEEDS_OPERATOR, type InstanceStatus, OperatorError } from '@shardyard/protocol';
import { answerEval } from './eval/answer.ts';
import { createHealthServer } from './health-server.ts';
import { Lifecycle } from './lifecycle.ts';
import { listen } from './listen.ts';
import { createLogger } from './logger.ts';
import { Metrics } from './metrics/metrics.ts';
import { checkBroker, openBroker } from './open-broker.ts';
import { createRedactor } from './redact.ts';
import type { Service, ServiceContext } from './service.ts';
import { onStopRequest } from './stop-request.ts';
import { startTelemetry } from './telemetry.ts';

/**
 * Runs one service in this process until it is told to stop, then exits.
 * Throws a ConfigError or an OperatorError if it cannot begin.
 */
export async function runService<Required extends VariableName>(service: Service<Required>): Promise<void> {
  const { config, secrets, warnings } = loadConfig(service.requires);
  const id = `${service.name}-${randomBytes(4).toString('hex')}`;
  const redact = createRedactor(secrets);
  const log = createLogger(config, { service: service.name, instance: id }, redact);
  for (const warning of warnings) log.warn(warning);

  const lifecycle = new Lifecycle();
  const stop = async (exitCode: number): Promise<void> => {
    if (lifecycle.stopping.aborted) return;
    const isClean = await lifecycle.drain(systemClock, log);
    log.info('Stopped.');
    process.exit(exitCode || (isClean ? 0 : 1));
  };
  const fail = (error: unknown): void => {
    if (error === lifecycle.stopping.reason && lifecycle.stopping.aborted) return;
    if (error instanceof OperatorError) log.error(error.message);
    else log.error({ err: error }, 'The service failed.');
    void stop(error instanceof OperatorError ? EXIT_NEEDS_OPERATOR : 1);
  };
  onStopRequest(() => void stop(0));
  process.on('uncaughtException', fail);
  process.on('unhandledRejection', (error) => log.error({ err: error }, 'A promise failed and nothing handled it.'));

  const { app, server } = createHealthServer(lifecycle.stopping, () => lifecycle.waitingFor());
  const url = await listen(server, config.HOST, config.PORT ?? DEFAULT_PORTS[service.name]);
  log.info({ url }, 'Listening.');

  const instance = { id, service: service.name, seat: `${hostname()}/${new URL(url).host}` };
  const broker = config.REDIS_URL ? openBroker(config.REDIS_URL, config, instance, log, redact) : undefined;
  const reports = new Map<string, () => unknown>();
  const exposed: Record<string, unknown> = {};
  broker?.calls.answer('status', async (): Promise<InstanceStatus> => {
    const parts = await Promise.all([...reports].map(async ([name, read]) => [name, await read()]));
    const uptimeMs = Math.round(performance.now());
    return { url, pid: process.pid, uptimeMs, waitingFor: lifecycle.waitingFor(), reports: Object.fromEntries(parts) };
  });
  broker?.announce();
  lifecycle.onStop(() => broker?.close());

  const context: ServiceContext<Required> = {
    config,
    instance,
    log,
    redact,
    clock: systemClock,
    metrics: new Metrics(),
    app,
    server,
    broker: broker as ServiceContext<Required>['broker'],
    stopping: lifecycle.stopping,
    async waitForBroker() {
      if (!broker) throw new OperatorError('REDIS_URL is not set. Put it in .env or the environment.');
      lifecycle.readyWhen(() => (broker.isConnected ? undefined : 'Redis'));
      await checkBroker(broker, lifecycle.stopping);
      // A Redis that comes back empty has forgotten the count.
      broker.redis.on('ready', () => void checkBroker(broker, lifecycle.stopping).catch(fail));
    },
    addReadinessCheck: (check) => lifecycle.readyWhen(check),
    report: (name, read) => void reports.set(name, read),
    expose: (objects) => void Object.assign(exposed, objects),
    onStop: (step) => lifecycle.onStop(step),
    fail,
  };
  startTelemetry(context);
  answerEval(context, exposed);
  await service.start(context).then(() => lifecycle.markStarted(), fail);
}
