export interface MetricSpec {
  /** The name in camelCase. InfluxDB uses it as the name of the measurement. */
  readonly name: string;
  readonly help: string;
  /**
   * The names of the tags. Each combination of tag values is a series of its own, so never use ids or tokens as values.
   * The InfluxDB exporter adds the tags `service` and `instance`.
   */
  readonly tags?: readonly string[];
  /** Beyond this many series, new combinations share one series whose tag values are all `other`. Default 1,000. */
  readonly maxSeries?: number;
}

export interface TaggedSeries<Series> {
  readonly tagValues: readonly string[];
  readonly series: Series;
}

const DEFAULT_MAX_SERIES = 1_000;
const MAX_TAG_LENGTH = 160;
/**
 * InfluxDB's line protocol cannot escape a backslash or a line break, and UTF-8 cannot encode half a surrogate pair.
 */
const UNSAFE_IN_TAG = /[\\\p{Cc}\p{Cs}]/gu;

const sanitizeTagValue = (value: string): string =>
  value.slice(0, MAX_TAG_LENGTH).replace(UNSAFE_IN_TAG, '_') || 'none';

/** One metric with all its series. A series holds the value for one combination of tag values. */
export class Family<Series> {
  readonly spec: MetricSpec;
  readonly #create: () => Series;
  readonly #byKey = new Map<string, TaggedSeries<Series>>();

  constructor(spec: MetricSpec, create: () => Series) {
    this.spec = spec;
    this.#create = create;
  }

  /**
   * Returns the series for these tag values, given in the order of `spec.tags`. On a hot path, keep the result instead
   * of calling this each time.
   */
  with(...tagValues: string[]): Series {
    const known = this.#byKey.get(tagValues.join('\0'));
    if (known) return known.series;
    // A key joins the tag values with a zero character, which `sanitizeTagValue` never leaves in a value.
    let values = tagValues.map(sanitizeTagValue);
    const isFull = this.#byKey.size >= (this.spec.maxSeries ?? DEFAULT_MAX_SERIES);
    if (isFull && !this.#byKey.has(values.join('\0'))) values = values.map(() => 'other');
    const key = values.join('\0');
    const entry = this.#byKey.get(key) ?? { tagValues: values, series: this.#create() };
    this.#byKey.set(key, entry);
    return entry.series;
  }

  /** Removes every series. Use it for a gauge of things that can disappear, such as the shards of this instance. */
  clear(): void {
    this.#byKey.clear();
  }

  all(): TaggedSeries<Series>[] {
    return [...this.#byKey.values()];
  }
}
