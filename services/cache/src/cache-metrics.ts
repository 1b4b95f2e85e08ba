import type { Counter, Family, Histogram, Metrics } from '@shardyard/service';
import type { Entry } from './writer/cache-writer.ts';

/** Counts the events that this instance has applied, and those that it set aside because they could not be applied. */
export class CacheMetrics {
  applied = 0;
  setAside = 0;
  readonly #events: Family<Counter>;
  readonly #applyTime: Histogram;

  constructor(metrics: Metrics) {
    this.#events = metrics.counter({ name: 'cacheEvents', help: 'Events that the cache has read.', tags: ['type'] });
    this.#applyTime = metrics.histogram({ name: 'cacheApplyTime', help: 'Time to apply one batch of events.' }).with();
  }

  /** `entries` is the whole batch, including the entries that were set aside. */
  recordBatch(entries: readonly Entry[], setAsideCount: number, durationMs: number): void {
    const countByType = new Map<string, number>();
    for (const { t } of entries) countByType.set(t, (countByType.get(t) ?? 0) + 1);
    for (const [type, count] of countByType) this.#events.with(type).add(count);
    this.#applyTime.observe(durationMs);
    this.applied += entries.length - setAsideCount;
    this.setAside += setAsideCount;
  }
}
