import type { Metrics } from '@shardyard/metrics';

/** What a proxy answers to `status`, as `reports.rest`. */
export interface RestReport {
  /** `used` covers the last 10 minutes and all replicas. */
  readonly invalid: { readonly used: number; readonly limit: number; readonly shedding: boolean };
  readonly bannedForMs: number;
  readonly replicas: number;
  /** `local` without Redis, and `cautious` while it is away. */
  readonly sharing: 'local' | 'alone' | 'shared' | 'cautious';
  readonly queued: number;
  readonly inFlight: number;
  readonly buckets: number;
  /** The ids of the configured bots whose tokens Discord refuses. */
  readonly deadTokens: readonly string[];
  /** The proxy's own errors since it started, by kind. */
  readonly refused: Readonly<Record<string, number>>;
}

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
