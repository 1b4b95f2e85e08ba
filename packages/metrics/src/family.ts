export interface MetricSpec {
  /** In camelCase. It is the measurement in InfluxDB. */
  readonly name: string;
  readonly help: string;
  /** Never ids or tokens: each combination of values is a series. */
  readonly tags?: readonly string[];
  /** Past this many series, new combinations share one whose tags all read `other`. Default 1,000. */
  readonly maxSeries?: number;
}

export interface TaggedSeries<Series> {
  readonly tagValues: readonly string[];
  readonly series: Series;
}

const MAX_TAG_LENGTH = 160;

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
    const isFull = this.#byKey.size >= (this.spec.maxSeries ?? 1_000);
    const values = tagValues.map((value) => (isFull ? 'other' : value.slice(0, MAX_TAG_LENGTH)));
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
