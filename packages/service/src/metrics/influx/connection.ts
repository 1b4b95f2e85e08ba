import { Agent } from 'node:http';
import { Agent as SecureAgent } from 'node:https';
import { HttpError, InfluxDB, setLogger, type WriteApi } from '@influxdata/influxdb-client';

export interface InfluxTarget {
  readonly url: string;
  readonly token: string | undefined;
  readonly org: string | undefined;
  readonly bucket: string;
}

export interface WriteFailure {
  /** The cause and the fix. */
  readonly problem: string;
  /** InfluxDB objects to the points themselves, so sending them again cannot help. */
  readonly isFinal: boolean;
}

export const MAX_BATCH_POINTS = 5_000;
const TIMEOUT_MS = 10_000;
/** Node's default of 5 s would cost a handshake for every export. */
const KEEP_ALIVE_MS = 30_000;
const MAX_DETAIL_LENGTH = 300;

const ADVICE: Readonly<Record<number, string>> = {
  401: 'Check INFLUX_TOKEN.',
  403: 'INFLUX_TOKEN must be allowed to write to INFLUX_BUCKET.',
  404: 'Create the bucket or database, or check INFLUX_BUCKET and INFLUX_ORG.',
};

function describe(error: unknown): WriteFailure {
  if (!(error instanceof HttpError)) {
    const { code, message } = error as NodeJS.ErrnoException;
    return { problem: `InfluxDB does not answer (${code ?? message}). Check INFLUX_URL.`, isFinal: false };
  }
  const status = error.statusCode;
  const isFinal = status === 400 || status === 413 || status === 422;
  const advice = isFinal ? error.message.slice(0, MAX_DETAIL_LENGTH) : (ADVICE[status] ?? 'Look at its log.');
  return { problem: `InfluxDB answered ${status}. ${advice}`, isFinal };
}

/** Writes line protocol to InfluxDB 1 or 2, one batch at a time. */
export class InfluxConnection {
  readonly #api: WriteApi;
  /** The one that last worked comes first. */
  readonly #paths: string[];

  constructor({ url, token, org, bucket }: InfluxTarget) {
    // The client would print every failure to the console, past the redactor.
    setLogger({ error() {}, warn() {} });
    // It neither flushes nor retries by itself: the exporter keeps a failed batch for as long as an outage lasts.
    const manual = { batchSize: MAX_BATCH_POINTS + 1, flushInterval: 0, maxRetries: 0 };
    const agent = new (new URL(url).protocol === 'https:' ? SecureAgent : Agent)({
      keepAlive: true,
      timeout: KEEP_ALIVE_MS,
    });
    const client = new InfluxDB({ url, token, timeout: TIMEOUT_MS, transportOptions: { agent } });
    this.#api = client.getWriteApi(org ?? '', bucket, 'ms', manual);
    const version1 = `/write?db=${encodeURIComponent(bucket)}&precision=ms`;
    this.#paths = org === undefined ? [version1] : [this.#api.path, version1];
  }

  /** Resolves with nothing if the points were stored. */
  async write(lines: readonly string[]): Promise<WriteFailure | undefined> {
    let failure: unknown;
    for (const [index, path] of this.#paths.entries()) {
      try {
        this.#api.path = path;
        this.#api.writeRecords([...lines]);
        await this.#api.flush();
        if (index > 0) this.#paths.reverse();
        return undefined;
      } catch (error) {
        failure = error;
        // Servers before 1.8 lack the newer path.
        if (!(error instanceof HttpError && error.statusCode === 404)) break;
      }
    }
    return describe(failure);
  }
}
