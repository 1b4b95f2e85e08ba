import { escape as escaped } from '@influxdata/influxdb-client';
import type { Family } from '../family.ts';
import type { Snapshot } from '../metrics.ts';
import { BUCKET_BOUNDS_MS, type Counter, type Gauge, type Histogram } from '../series.ts';

/**
 * Estimates a quantile as Prometheus does. It assumes that values are spread evenly within a bucket, and never returns
 * more than the last bucket's bound.
 */
function estimateQuantile(buckets: readonly number[], count: number, share: number): number {
  let rank = count * share;
  for (const [index, upper] of BUCKET_BOUNDS_MS.entries()) {
    const inBucket = buckets[index] ?? 0;
    const lower = BUCKET_BOUNDS_MS[index - 1] ?? 0;
    if (rank <= inBucket) return lower + ((upper - lower) * rank) / inBucket;
    rank -= inBucket;
  }
  return BUCKET_BOUNDS_MS.at(-1) ?? 0;
}

function gaugeFields({ value }: Gauge): string | undefined {
  return Number.isFinite(value) ? `value=${value}` : undefined;
}

/**
 * Turns snapshots into InfluxDB's line protocol. A counter or a histogram gives only its increase since the last call,
 * and no line if it has not changed. So a query can add up the points of instances that start and stop. Every field is
 * a float.
 */
export class LineWriter {
  readonly #instanceTags: Readonly<Record<string, string>>;
  readonly #redact: (text: string) => string;
  /** The start of each series' line: the measurement and the tags. */
  readonly #seriesKeys = new WeakMap<object, string>();
  readonly #lastCounterValues = new WeakMap<Counter, number>();
  readonly #lastHistograms = new WeakMap<Histogram, Pick<Histogram, 'buckets' | 'count' | 'sum'>>();

  constructor(instanceTags: Readonly<Record<string, string>>, redact: (text: string) => string) {
    this.#instanceTags = instanceTags;
    this.#redact = redact;
  }

  lines({ counters, gauges, histograms }: Snapshot, timeMs: number): string[] {
    return [
      ...counters.flatMap((family) => this.#linesOf(family, timeMs, (counter) => this.#counterFields(counter))),
      ...gauges.flatMap((family) => this.#linesOf(family, timeMs, gaugeFields)),
      ...histograms.flatMap((family) => this.#linesOf(family, timeMs, (series) => this.#histogramFields(series))),
    ];
  }

  #linesOf<Series extends object>(
    family: Family<Series>,
    timeMs: number,
    fieldsOf: (series: Series) => string | undefined,
  ): string[] {
    return family.all().flatMap(({ tagValues, series }) => {
      const fields = fieldsOf(series);
      if (fields === undefined) return [];
      let key = this.#seriesKeys.get(series);
      if (key === undefined) {
        const { name, tags = [] } = family.spec;
        const seriesTags = tags.map((tag, index) => [tag, this.#redact(tagValues[index] ?? 'none')]);
        const pairs = Object.entries<string>({ ...this.#instanceTags, ...Object.fromEntries(seriesTags) });
        key = [name, ...pairs.map(([tag, value]) => `${tag}=${escaped.tag(value)}`)].join(',');
        this.#seriesKeys.set(series, key);
      }
      return `${key} ${fields} ${timeMs}`;
    });
  }

  #counterFields(counter: Counter): string | undefined {
    const { value } = counter;
    const before = this.#lastCounterValues.get(counter);
    if (value === before || !Number.isFinite(value)) return undefined;
    this.#lastCounterValues.set(counter, value);
    // A counter may be copied from a source that restarts from zero. After a restart, the whole value is the increase.
    const startsFromZero = before === undefined || value < before;
    const increase = startsFromZero ? value : value - before;
    return `count=${increase}`;
  }

  #histogramFields(histogram: Histogram): string | undefined {
    const before = this.#lastHistograms.get(histogram) ?? { buckets: [], count: 0, sum: 0 };
    const count = histogram.count - before.count;
    if (count === 0) return undefined;
    this.#lastHistograms.set(histogram, {
      buckets: [...histogram.buckets],
      count: histogram.count,
      sum: histogram.sum,
    });
    const buckets = histogram.buckets.map((total, index) => total - (before.buckets[index] ?? 0));
    const [p50, p99] = [0.5, 0.99].map((share) => estimateQuantile(buckets, count, share).toFixed(3));
    return `count=${count},sum=${(histogram.sum - before.sum).toFixed(3)},p50=${p50},p99=${p99}`;
  }
}
