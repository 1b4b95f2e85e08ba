import { type Clock, pause, runInBackground, withTimeout } from '@shardyard/async';
import type { InfluxReport, Log } from '@shardyard/protocol';
import type { Redact } from '../../redact.ts';
import type { Metrics, Snapshot } from '../metrics.ts';
import { InfluxConnection, type InfluxTarget, MAX_BATCH_POINTS } from './connection.ts';
import { LineWriter } from './line-writer.ts';

export interface InfluxExporterDeps {
  readonly target: InfluxTarget;
  /**
   * These tags are added to every point. They must be unique to this instance, or its points would overwrite those of
   * another.
   */
  readonly tags: Readonly<Record<string, string>>;
  /** Gives the timestamps of the points. */
  readonly clock: Clock;
  readonly log: Pick<Log, 'info' | 'warn'>;
  readonly redact: Redact;
}

/** The dashboards add up the gauges of all instances within periods of this length. */
const EXPORT_PERIOD_MS = 10_000;
/**
 * An export starts this long after its period begins. A timer may fire a little early, and without the delay two
 * exports could fall into one period.
 */
const EXPORT_DELAY_MS = 50;
const MAX_WAITING_POINTS = 50_000;
const LAST_WRITE_TIMEOUT_MS = 500;

/**
 * Sends a process's metrics to InfluxDB every 10 s. It works in the background, so a slow or unreachable InfluxDB never
 * delays the service.
 */
export class InfluxExporter {
  readonly #metrics: Metrics;
  readonly #deps: InfluxExporterDeps;
  readonly #connection: InfluxConnection;
  readonly #writer: LineWriter;
  readonly #stopped = new AbortController();
  /**
   * The points that are not sent yet, oldest first. Sending one twice is safe, because InfluxDB stores a point with the
   * same tags and timestamp only once.
   */
  readonly #waitingLines: string[] = [];
  #sending: Promise<void> | undefined;
  #problem: string | undefined;
  #refusedPoints = 0;
  #skippedExports = 0;

  constructor(metrics: Metrics, deps: InfluxExporterDeps) {
    this.#metrics = metrics;
    this.#deps = deps;
    this.#connection = new InfluxConnection(deps.target);
    this.#writer = new LineWriter(deps.tags, deps.redact);
    runInBackground(this.#exportEachPeriod(), this.#stopped.signal);
  }

  get report(): InfluxReport {
    return {
      problem: this.#problem,
      waitingPoints: this.#waitingLines.length,
      refusedPoints: this.#refusedPoints,
      skippedExports: this.#skippedExports,
    };
  }

  /**
   * Sends the last counts. It leaves out the gauges, because the instance that replaces this one reports them for this
   * period and they would be counted twice.
   */
  async stop(): Promise<void> {
    const { clock, log } = this.#deps;
    this.#stopped.abort();
    // `snapshot` runs the collectors, which are the functions that update metrics before an export. It is not awaited,
    // because a slow collector must not delay the stop. Collectors update their counters before their first `await`,
    // so the counters are up to date on the next line.
    void this.#metrics.snapshot();
    this.#enqueue({ ...this.#metrics.current, gauges: [] }, Math.ceil(clock.now()));
    await withTimeout(clock, LAST_WRITE_TIMEOUT_MS, 'The last write', this.#send()).catch(() => {
      // A failed write does not reject, so this is the timeout. The warning below reports the unsent points.
    });
    if (this.#waitingLines.length > 0) log.warn({ points: this.#waitingLines.length }, 'Stopping with metrics unsent.');
  }

  async #exportEachPeriod(): Promise<void> {
    const { clock } = this.#deps;
    const { signal } = this.#stopped;
    // Some collectors start sampling when they first run, so run them once before the first export.
    void this.#metrics.snapshot();
    while (true) {
      const untilNextPeriodMs = EXPORT_PERIOD_MS - (clock.now() % EXPORT_PERIOD_MS);
      await pause(clock, untilNextPeriodMs + EXPORT_DELAY_MS, signal);
      if (signal.aborted) return;
      const periodStart = Math.floor(clock.now() / EXPORT_PERIOD_MS) * EXPORT_PERIOD_MS;
      const snapshot = await this.#metrics.snapshot();
      if (signal.aborted) return;
      if (this.#waitingLines.length < MAX_WAITING_POINTS) this.#enqueue(snapshot, periodStart);
      else this.#recordSkippedExport();
      runInBackground(this.#send());
    }
  }

  #recordSkippedExport(): void {
    this.#skippedExports++;
    if (this.#skippedExports > 1) return;
    this.#deps.log.warn(
      {},
      'Too many points are waiting for InfluxDB. Until it answers, counts are only added up and gauges are dropped.',
    );
  }

  #enqueue(snapshot: Snapshot, timeMs: number): void {
    for (const line of this.#writer.lines(snapshot, timeMs)) this.#waitingLines.push(line);
  }

  /** Starts sending the waiting points. If that is already in progress, it returns the same promise. */
  #send(): Promise<void> {
    this.#sending ??= this.#sendWaiting().finally(() => {
      this.#sending = undefined;
    });
    return this.#sending;
  }

  async #sendWaiting(): Promise<void> {
    const { log, redact } = this.#deps;
    while (this.#waitingLines.length > 0) {
      const batch = this.#waitingLines.slice(0, MAX_BATCH_POINTS);
      const failure = await this.#connection.write(batch);
      const problem = failure && redact(failure.problem);
      if (problem && !this.#problem) log.warn({ problem }, 'Metrics are not reaching InfluxDB.');
      if (!problem && this.#problem) log.info({}, 'Metrics reach InfluxDB again.');
      this.#problem = problem;
      if (failure && !failure.isPermanent) return;
      if (failure) this.#refusedPoints += batch.length;
      this.#waitingLines.splice(0, batch.length);
    }
  }
}
