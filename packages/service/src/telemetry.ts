import { runInBackground } from '@shardyard/async';
import type { Broker } from '@shardyard/broker';
import { enabledServices } from '@shardyard/config';
import { onDroppedOutput } from './logger.ts';
import { measureProcess } from './metrics/measure-process.ts';
import { measureSystem } from './metrics/measure-system.ts';
import type { Metrics } from './metrics/metrics.ts';
import { PROMETHEUS_CONTENT_TYPE, prometheusText } from './metrics/prometheus.ts';
import type { ServiceContext } from './service.ts';

function measureLosses(metrics: Metrics, broker: Broker): void {
  const losses = metrics.counter({
    name: 'losses',
    help: 'Things that this instance dropped or found lost.',
    tags: ['kind'],
  });
  metrics.beforeExport(() => {
    for (const [kind, count] of broker.losses.recordedHere) losses.with(kind).value = count;
  });
}

/** Declares the metrics that every service has, serves `/metrics`, and exports to InfluxDB if INFLUX_URL is set. */
export function startTelemetry(context: ServiceContext): void {
  const { app, broker, clock, config, instance, log, metrics, redact } = context;
  measureProcess(metrics);
  onDroppedOutput((count, reason) =>
    broker ? broker.losses.record('log-dropped', count, reason) : log.error({ count }, reason),
  );
  if (broker) {
    measureLosses(metrics, broker);
    measureSystem(metrics, broker, enabledServices(config), context.stopping);
  }
  app.get('/metrics', async (_request, response) => {
    response.type(PROMETHEUS_CONTENT_TYPE).send(prometheusText(await metrics.snapshot(), redact));
  });

  const { INFLUX_URL: url, INFLUX_TOKEN: token, INFLUX_ORG: org, INFLUX_BUCKET: bucket } = config;
  if (url === undefined) return;
  // The InfluxDB client is loaded only when it is needed.
  const exporter = import('./metrics/influx/exporter.ts').then(
    ({ InfluxExporter }) =>
      new InfluxExporter(metrics, {
        target: { url, token, org, bucket },
        tags: { instance: instance.id, service: instance.service },
        // Points need the real date. The service's monotonic clock falls behind the date whenever the machine sleeps.
        clock: { now: Date.now, after: clock.after },
        log,
        redact,
      }),
  );
  runInBackground(exporter);
  context.report('influx', async () => (await exporter).report);
  context.onStop(async () => (await exporter).stop());
}
