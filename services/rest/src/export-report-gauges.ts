import type { RestReport } from '@shardyard/protocol';
import type { Metrics } from '@shardyard/service';

const GAUGES: readonly [name: string, help: string, read: (report: RestReport) => number][] = [
  ['restInvalidUsed', 'Responses with status 401, 403 or 429 in the last 10 minutes.', ({ invalid }) => invalid.used],
  [
    'restInvalidLimit',
    'The number of invalid responses in 10 minutes that causes a ban.',
    ({ invalid }) => invalid.limit,
  ],
  ['restQueued', 'Requests that wait for the rate limits.', ({ queued }) => queued],
  ['restInFlight', "Requests that wait for Discord's response.", ({ inFlight }) => inFlight],
  ['restBuckets', 'Rate-limit buckets in memory.', ({ buckets }) => buckets],
  ['restReplicas', 'Replicas of the proxy that share the rate limits.', ({ replicas }) => replicas],
  ['restBanned', '1 during a Cloudflare ban, otherwise 0.', ({ bannedForMs }) => Math.sign(bannedForMs)],
];

/** Makes the numbers of the proxy's status report available as gauges. They are read each time metrics are exported. */
export function exportReportGauges(metrics: Metrics, readReport: () => RestReport): void {
  metrics.beforeExport(() => {
    const report = readReport();
    // These gauges have no labels, so `with` gets no values.
    for (const [name, help, read] of GAUGES) metrics.gauge({ name, help }).with().set(read(report));
  });
}
