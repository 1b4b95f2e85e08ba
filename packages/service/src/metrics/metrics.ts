import { type Clock, systemClock, withTimeout } from '@shardyard/async';
import { Family, type MetricSpec } from './family.ts';
import { Counter, Gauge, Histogram } from './series.ts';

/** All metrics of a process. It refers to the live series and is not a copy. */
export interface Snapshot {
  readonly counters: readonly Family<Counter>[];
  readonly gauges: readonly Family<Gauge>[];
  readonly histograms: readonly Family<Histogram>[];
}

interface Collector {
  readonly collect: () => void | Promise<void>;
  /** Set while `collect` runs. It settles when `collect` ends or times out, whichever comes first. */
  running?: Promise<void> | undefined;
}

const COLLECT_TIMEOUT_MS = 2_000;

function findOrAddFamily<Series>(families: Family<Series>[], spec: MetricSpec, create: () => Series): Family<Series> {
  const known = families.find((family) => family.spec.name === spec.name);
  if (known) return known;
  const family = new Family(spec, create);
  families.push(family);
  return family;
}

/**
 * The metrics of one process. Recording a value only changes a number in memory, and exporters read the totals.
 * Declaring a name twice returns the same metric.
 */
export class Metrics {
  readonly #counters: Family<Counter>[] = [];
  readonly #gauges: Family<Gauge>[] = [];
  readonly #histograms: Family<Histogram>[] = [];
  readonly #collectors: Collector[] = [];
  readonly #clock: Clock;
  readonly #onCollectorError: (error: unknown) => void;

  constructor(clock: Clock = systemClock, onCollectorError: (error: unknown) => void = () => {}) {
    this.#onCollectorError = onCollectorError;
    this.#clock = clock;
  }

  counter(spec: MetricSpec): Family<Counter> {
    return findOrAddFamily(this.#counters, spec, () => new Counter());
  }

  gauge(spec: MetricSpec): Family<Gauge> {
    return findOrAddFamily(this.#gauges, spec, () => new Gauge());
  }

  /** Declares a histogram of durations in milliseconds. */
  histogram(spec: MetricSpec): Family<Histogram> {
    return findOrAddFamily(this.#histograms, spec, () => new Histogram());
  }

  /**
   * Adds a collector: a function that runs before each export, usually to set gauges. An export waits at most 2 s for
   * it, and does not start it again while it is still running. If it fails or is late, its gauges keep their values.
   */
  beforeExport(collect: () => void | Promise<void>): void {
    this.#collectors.push({ collect });
  }

  /** The current values, without running the collectors. */
  get current(): Snapshot {
    return { counters: this.#counters, gauges: this.#gauges, histograms: this.#histograms };
  }

  /** Runs the collectors and then returns the values. It never rejects. */
  async snapshot(): Promise<Snapshot> {
    await Promise.all(this.#collectors.map((collector) => this.#run(collector)));
    return this.current;
  }

  #run(collector: Collector): Promise<void> {
    if (!collector.running) {
      // The async wrapper turns an error that `collect` throws at once into a rejected promise.
      const work = (async () => collector.collect())().finally(() => {
        collector.running = undefined;
      });
      // A failure is reported and not thrown, so that the other metrics are still exported.
      collector.running = withTimeout(this.#clock, COLLECT_TIMEOUT_MS, 'Collecting metrics', work).catch(
        this.#onCollectorError,
      );
    }
    return collector.running;
  }
}
