export interface MetricSpec {
  /** In camelCase. It is the measurement in InfluxDB. */
  readonly name: string;
  readonly help: string;
  /** Never ids or tokens: each combination of values is a series. Exporters add `service` and `instance`. */
  readonly tags?: readonly string[];
  /** Past this many series, new combinations share one whose tags all read `other`. Default 1,000. */
  readonly maxSeries?: number;
}

export interface TaggedSeries<Series> {
  readonly tagValues: readonly string[];
  readonly series: Series;
}

const MAX_TAG_LENGTH = 160;
/** Line protocol has no escape for a backslash or a line break, and half a surrogate pair is not UTF-8. */
const UNWRITABLE = /[\\\p{Cc}\p{Cs}]/gu;

const writable = (value: string): string => value.slice(0, MAX_TAG_LENGTH).replace(UNWRITABLE, '_') || 'none';

/** All the series of one metric. */
export class Family<Series> {
  readonly spec: MetricSpec;
  readonly #create: () => Series;
  readonly #byKey = new Map<string, TaggedSeries<Series>>();

  constructor(spec: MetricSpec, create: () => Series) {
    this.spec = spec;
    this.#create = create;
  }

  /** Takes one value per tag, in order. A hot path keeps the result instead of asking again. */
  with(...tagValues: string[]): Series {
    const known = this.#byKey.get(tagValues.join('\0'));
    if (known) return known.series;
    let values = tagValues.map(writable);
    const isFull = this.#byKey.size >= (this.spec.maxSeries ?? 1_000);
    if (isFull && !this.#byKey.has(values.join('\0'))) values = values.map(() => 'other');
    const key = values.join('\0');
    const entry = this.#byKey.get(key) ?? { tagValues: values, series: this.#create() };
    this.#byKey.set(key, entry);
    return entry.series;
  }

  /** Forgets every series, for a gauge whose subjects come and go. */
  clear(): void {
    this.#byKey.clear();
  }

  all(): TaggedSeries<Series>[] {
    return [...this.#byKey.values()];
  }
}
