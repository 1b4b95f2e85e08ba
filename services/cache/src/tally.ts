import type { Broker } from '@shardyard/broker';
import { defineScript } from '@shardyard/redis';
import type { Counter, Family, Histogram, Metrics } from '@shardyard/service';
import type { Entry, SetAside } from './writer/writer.ts';

const SET_ASIDE_LIMITS = { entries: 100, length: 16_384 };

/** KEYS: the stream of set-aside events. ARGV: field and value in turn. */
const setAsideScript = defineScript<string>(`
return redis.call('XADD', KEYS[1], 'MAXLEN', ${SET_ASIDE_LIMITS.entries}, '*', unpack(ARGV))
`);

/** Counts what this instance has applied, and what it could not. */
export class Tally {
  applied = 0;
  setAside = 0;
  readonly #broker: Broker;
  readonly #redact: (text: string) => string;
  readonly #events: Family<Counter>;
  readonly #applyTime: Histogram;

  constructor(broker: Broker, metrics: Metrics, redact: (text: string) => string) {
    this.#broker = broker;
    this.#redact = redact;
    this.#events = metrics.counter({ name: 'cacheEvents', help: 'Events that the cache has read.', tags: ['type'] });
    this.#applyTime = metrics.histogram({ name: 'cacheApplyTime', help: 'Time to apply one batch of events.' }).with();
  }

  batch(partition: number, entries: readonly Entry[], setAside: readonly SetAside[], tookMs: number): void {
    const counts = new Map<string, number>();
    for (const { t } of entries) counts.set(t, (counts.get(t) ?? 0) + 1);
    for (const [type, count] of counts) this.#events.with(type).add(count);
    this.#applyTime.observe(tookMs);
    this.applied += entries.length - setAside.length;
    this.setAside += setAside.length;
    const { redis, keys, losses } = this.#broker;
    const key = keys.named('cache-set-aside');
    for (const { entry, why } of setAside) {
      losses.record(
        'cache-set-aside',
        1,
        `The cache passed over a ${entry.t} because ${why}. XRANGE ${key} - + shows it.`,
      );
      // The cut comes after redacting, so that it cannot leave half a secret.
      const d = this.#redact(entry.d.slice(0, 2 * SET_ASIDE_LIMITS.length)).slice(0, SET_ASIDE_LIMITS.length);
      // The count above is what must not be lost; the copy is a courtesy.
      setAsideScript(redis, [key], ['t', entry.t, 'd', d, 'why', why, 'partition', partition, 'id', entry.id]).catch(
        () => {},
      );
    }
  }
}
