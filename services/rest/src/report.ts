import type { RestReport } from '@shardyard/protocol';
import type { Metrics } from '@shardyard/service';

const GAUGES: readonly [name: string, help: string, read: (report: RestReport) => number][] = [
  ['restInvalidUsed', '401, 403 and 429 answers in the last 10 minutes.', ({ invalid }) => invalid.used],
  ['restInvalidLimit', 'How many of those bring a ban.', ({ invalid }) => invalid.limit],
  ['restQueued', 'Requests that wait for the limits.', ({ queued }) => queued],
  ['restInFlight', 'Requests that wait for Discord.', ({ inFlight }) => inFlight],
  ['restBuckets', 'Buckets in memory.', ({ buckets }) => buckets],
  ['restReplicas', 'Proxies that share the limits.', ({ replicas }) => replicas],
  ['restBanned', '1 during a Cloudflare ban.', ({ bannedForMs }) => Math.sign(bannedForMs)],
];

export function exportReport(metrics: Metrics, readReport: () => RestReport): void {
  metrics.beforeExport(() => {
    const report = readReport();
    for (const [name, help, read] of GAUGES) metrics.gauge({ name, help }).with().set(read(report));
  });
}
