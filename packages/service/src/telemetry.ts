import { type Broker, readBacklog } from '@shardyard/broker';
import { SERVICE_NAMES } from '@shardyard/protocol';
import type { Metrics } from './metrics/metrics.ts';
import { measureProcess } from './metrics/process.ts';
import { PROMETHEUS_CONTENT_TYPE, prometheusText } from './metrics/prometheus.ts';
import type { ServiceContext } from './service.ts';

function measureLosses(metrics: Metrics, broker: Broker): void {
  const losses = metrics.counter({ name: 'losses', help: 'Whatever was dropped or lost.', tags: ['kind'] });
  metrics.beforeExport(() => {
    for (const [kind, count] of broker.losses.recordedHere) losses.with(kind).value = count;
  });
}

function memoryIn(info: string): { readonly used: number; readonly limit: number } {
  return { used: Number(/^used_memory:(\d+)/m.exec(info)?.[1]), limit: Number(/^maxmemory:(\d+)/m.exec(info)?.[1]) };
}

/** Figures of the whole system. Only the first instance by id gives them, so that a sum counts them once. */
function measureSystem(metrics: Metrics, broker: Broker, stopping: AbortSignal): void {
  const tags = ['group', 'stream'];
  const gauges = {
    lag: metrics.gauge({ name: 'brokerLag', help: 'Entries that a group has not read.', tags }),
    pending: metrics.gauge({ name: 'brokerPending', help: 'Entries that a group has read and not finished.', tags }),
    wait: metrics.gauge({ name: 'brokerWaitMs', help: "How long a group's oldest unread entry has waited.", tags }),
    stored: metrics.gauge({ name: 'brokerStored', help: 'Entries in all streams.' }),
    instances: metrics.gauge({ name: 'instances', help: 'Running instances of each service.', tags: ['of'] }),
    memory: metrics.gauge({ name: 'redisMemoryBytes', help: 'Memory that Redis uses, on its fullest master.' }),
    fullness: metrics.gauge({ name: 'redisFullness', help: 'That memory as a share of maxmemory, if there is one.' }),
  };
  metrics.beforeExport(async () => {
    // While Redis is away, no figure is better than an old one.
    for (const gauge of Object.values(gauges)) gauge.clear();
    if (stopping.aborted) return;
    const instances = await broker.instances();
    if (instances.map(({ id }) => id).sort()[0] !== broker.instance.id) return;
    const masters = 'nodes' in broker.redis ? broker.redis.nodes('master') : [broker.redis];
    const [backlog, ...infos] = await Promise.all([readBacklog(broker), ...masters.map((node) => node.info('memory'))]);
    for (const { group, kind, lag, pending, oldestMs } of backlog.groups) {
      gauges.lag.with(group, kind).set(lag);
      gauges.pending.with(group, kind).set(pending);
      gauges.wait.with(group, kind).set(oldestMs);
    }
    gauges.stored.with().set(backlog.stored);
    for (const name of SERVICE_NAMES) {
      gauges.instances.with(name).set(instances.filter(({ service }) => service === name).length);
    }
    const memories = infos.map(memoryIn);
    const shares = memories.flatMap(({ used, limit }) => (limit > 0 ? used / limit : []));
    gauges.memory.with().set(Math.max(...memories.map(({ used }) => used)));
    if (shares.length > 0) gauges.fullness.with().set(Math.max(...shares));
  });
}

/** Adds the metrics that every service has, serves `/metrics`, and sends to InfluxDB if there is one. */
export function startTelemetry(context: ServiceContext): void {
  const { app, broker, clock, config, instance, log, metrics, redact } = context;
  measureProcess(metrics);
  if (broker) {
    measureLosses(metrics, broker);
    measureSystem(metrics, broker, context.stopping);
  }
  app.get('/metrics', async (_request, response) => {
    response.type(PROMETHEUS_CONTENT_TYPE).send(prometheusText(await metrics.snapshot(), redact));
  });

  const { INFLUX_URL: url, INFLUX_TOKEN: token, INFLUX_ORG: org, INFLUX_BUCKET: bucket } = config;
  if (url === undefined) return;
  const started = import('./metrics/influx/exporter.ts').then(
    ({ InfluxExporter }) =>
      new InfluxExporter(metrics, {
        target: { url, token, org, bucket },
        tags: { instance: instance.id, service: instance.service },
        // The steady clock falls behind the date whenever the machine sleeps.
        clock: { now: Date.now, after: clock.after },
        log,
        redact,
      }),
  );
  context.report('influx', async () => (await started).report);
  context.onStop(async () => (await started).stop());
}
