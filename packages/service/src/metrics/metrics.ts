import { type Clock, systemClock, withTimeout } from '@shardyard/async';
import { Family, type MetricSpec } from './family.ts';
import { Counter, Gauge, Histogram } from './series.ts';

export interface Snapshot {
  readonly counters: readonly Family<Counter>[];
  readonly gauges: readonly Family<Gauge>[];
  readonly histograms: readonly Family<Histogram>[];
}

interface Collector {
  readonly collect: () => void | Promise<void>;
  /** Set while it runs, and settles at the time limit at the latest. */
  running?: Promise<void> | undefined;
}

const COLLECT_LIMIT_MS = 2_000;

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
  readonly #collectors: Collector[] = [];
  readonly #clock: Clock;

  constructor(clock: Clock = systemClock) {
    this.#clock = clock;
  }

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

  /**
   * Runs before each export, to set gauges. An export waits 2 s for it at most, and never starts it while it is still
   * running. One that fails or is late leaves its gauges as they were.
   */
  beforeExport(collect: () => void | Promise<void>): void {
    this.#collectors.push({ collect });
  }

  /** The figures as they stand, with no collector run. */
  get current(): Snapshot {
    return { counters: this.#counters, gauges: this.#gauges, histograms: this.#histograms };
  }

  async snapshot(): Promise<Snapshot> {
    await Promise.allSettled(this.#collectors.map((collector) => this.#run(collector)));
    return this.current;
  }

  #run(collector: Collector): Promise<void> {
    if (!collector.running) {
      const work = (async () => collector.collect())().finally(() => {
        collector.running = undefined;
      });
      collector.running = withTimeout(this.#clock, COLLECT_LIMIT_MS, 'Collecting metrics', work);
    }
    return collector.running;
  }
}
