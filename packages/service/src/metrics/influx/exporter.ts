import { type Clock, pause, withTimeout } from '@shardyard/async';
import type { InfluxReport } from '@shardyard/protocol';
import type { Metrics, Snapshot } from '../metrics.ts';
import { InfluxConnection, type InfluxTarget, MAX_BATCH_POINTS } from './connection.ts';
import { LineWriter } from './lines.ts';

export interface InfluxExporterOptions {
  readonly target: InfluxTarget;
  /** Added to every point. They must tell this instance from all others, or its points would overwrite theirs. */
  readonly tags: Readonly<Record<string, string>>;
  /** Its time stamps the points. */
  readonly clock: Clock;
  readonly log: Readonly<Record<'info' | 'warn', (details: object, message: string) => void>>;
  readonly redact: (text: string) => string;
}

/** The dashboards add up the gauges of all instances within periods of this length. */
const EXPORT_PERIOD_MS = 10_000;
/** A timer may fire a little early, which must not put two exports into one period. */
const INTO_PERIOD_MS = 50;
const MAX_WAITING_POINTS = 50_000;
const LAST_WRITE_LIMIT_MS = 500;

/** Sends a process's metrics at the start of each period. Nothing that the service does ever waits for it. */
export class InfluxExporter {
  readonly #metrics: Metrics;
  readonly #options: InfluxExporterOptions;
  readonly #connection: InfluxConnection;
  readonly #writer: LineWriter;
  readonly #stopped = new AbortController();
  /** Oldest first. A point carries its time, so one that is sent twice is stored once. */
  readonly #waiting: string[] = [];
  #sending: Promise<void> | undefined;
  #problem: string | undefined;
  #refusedPoints = 0;
  #skippedExports = 0;

  constructor(metrics: Metrics, options: InfluxExporterOptions) {
    this.#metrics = metrics;
    this.#options = options;
    this.#connection = new InfluxConnection(options.target);
    this.#writer = new LineWriter(options.tags, options.redact);
    void this.#run();
  }

  get report(): InfluxReport {
    return {
      problem: this.#problem,
      waitingPoints: this.#waiting.length,
      refusedPoints: this.#refusedPoints,
      skippedExports: this.#skippedExports,
    };
  }

  /** Sends the last counts. Gauges are left out: the instance that takes over reports them for this period. */
  async stop(): Promise<void> {
    const { clock, log } = this.#options;
    this.#stopped.abort();
    // Collectors copy totals before they first wait, and none may hold up a stop.
    void this.#metrics.snapshot();
    this.#queue({ ...this.#metrics.current, gauges: [] }, Math.ceil(clock.now()));
    await withTimeout(clock, LAST_WRITE_LIMIT_MS, 'The last write', this.#send()).catch(() => {});
    if (this.#waiting.length > 0) log.warn({ points: this.#waiting.length }, 'Stopping with metrics unsent.');
  }

  async #run(): Promise<void> {
    const { clock } = this.#options;
    const { signal } = this.#stopped;
    // Collectors begin to sample at their first run.
    void this.#metrics.snapshot();
    while (true) {
      await pause(clock, EXPORT_PERIOD_MS - (clock.now() % EXPORT_PERIOD_MS) + INTO_PERIOD_MS, signal);
      if (signal.aborted) return;
      const periodStart = Math.floor(clock.now() / EXPORT_PERIOD_MS) * EXPORT_PERIOD_MS;
      const snapshot = await this.#metrics.snapshot();
      if (signal.aborted) return;
      if (this.#waiting.length < MAX_WAITING_POINTS) this.#queue(snapshot, periodStart);
      else if (this.#skippedExports++ === 0) {
        this.#options.log.warn({}, 'Too many metrics wait for InfluxDB. Until it answers, only totals are kept.');
      }
      void this.#send();
    }
  }

  #queue(snapshot: Snapshot, timeMs: number): void {
    for (const line of this.#writer.lines(snapshot, timeMs)) this.#waiting.push(line);
  }

  #send(): Promise<void> {
    this.#sending ??= this.#sendWaiting().finally(() => {
      this.#sending = undefined;
    });
    return this.#sending;
  }

  async #sendWaiting(): Promise<void> {
    const { log, redact } = this.#options;
    while (this.#waiting.length > 0) {
      const batch = this.#waiting.slice(0, MAX_BATCH_POINTS);
      const failure = await this.#connection.write(batch);
      const problem = failure && redact(failure.problem);
      if (problem && !this.#problem) log.warn({ problem }, 'Metrics are not reaching InfluxDB.');
      if (!problem && this.#problem) log.info({}, 'Metrics reach InfluxDB again.');
      this.#problem = problem;
      if (failure && !failure.isFinal) return;
      if (failure) this.#refusedPoints += batch.length;
      this.#waiting.splice(0, batch.length);
    }
  }
}
