import { Family, type MetricSpec } from './family.ts';
import { Counter, Gauge, Histogram } from './series.ts';

export interface Snapshot {
  readonly counters: readonly Family<Counter>[];
  readonly gauges: readonly Family<Gauge>[];
  readonly histograms: readonly Family<Histogram>[];
}

function declare<Series>(families: Family<Series>[], spec: MetricSpec, create: () => Series): Family<Series> {
  const known = families.find((family) => family.spec.name === spec.name);
  if (known) return known;
  const family = new Family(spec, create);
  families.push(family);
  return family;
}

/** One process's metrics. Recording is an addition in memory; exporters read the totals. */
export class Metrics {
  readonly #counters: Family<Counter>[] = [];
  readonly #gauges: Family<Gauge>[] = [];
  readonly #histograms: Family<Histogram>[] = [];
  readonly #collectors: (() => void | Promise<void>)[] = [];

  counter(spec: MetricSpec): Family<Counter> {
    return declare(this.#counters, spec, () => new Counter());
  }

  gauge(spec: MetricSpec): Family<Gauge> {
    return declare(this.#gauges, spec, () => new Gauge());
  }

  /** Durations in milliseconds. */
  histogram(spec: MetricSpec): Family<Histogram> {
    return declare(this.#histograms, spec, () => new Histogram());
  }

  /** Runs before each export, to set gauges. One that fails leaves its gauges as they were. */
  beforeExport(collect: () => void | Promise<void>): void {
    this.#collectors.push(collect);
  }

  async snapshot(): Promise<Snapshot> {
    await Promise.allSettled(this.#collectors.map(async (collect) => collect()));
    return { counters: this.#counters, gauges: this.#gauges, histograms: this.#histograms };
  }
}
