import { Agent } from 'node:http';
import { Agent as SecureAgent } from 'node:https';
import { type ClientOptions, HttpError, InfluxDB, setLogger, type WriteApi } from '@influxdata/influxdb-client';

export interface InfluxTarget {
  readonly url: string;
  readonly token: string | undefined;
  readonly org: string | undefined;
  readonly bucket: string;
}

export interface WriteFailure {
  /** Says what went wrong and how to fix it. */
  readonly problem: string;
  /** True if InfluxDB rejected the points themselves, so that sending them again cannot help. */
  readonly isPermanent: boolean;
}

export const MAX_BATCH_POINTS = 5_000;
const TIMEOUT_MS = 10_000;
/** Exports are 10 s apart. Node closes an idle connection after 5 s by default, so each export would open a new one. */
const KEEP_ALIVE_MS = 30_000;
const MAX_DETAIL_LENGTH = 300;

const ADVICE_BY_STATUS: Readonly<Record<number, string>> = {
  401: 'Check INFLUX_TOKEN.',
  403: 'INFLUX_TOKEN must be allowed to write to INFLUX_BUCKET.',
  404: 'Create the bucket or database, or check INFLUX_BUCKET and INFLUX_ORG.',
};

function describeFailure(error: unknown): WriteFailure {
  if (!(error instanceof HttpError)) {
    const { code, message } = error as NodeJS.ErrnoException;
    return { problem: `InfluxDB does not answer (${code ?? message}). Check INFLUX_URL.`, isPermanent: false };
  }
  const status = error.statusCode;
  const isPermanent = status === 400 || status === 413 || status === 422;
  const advice = isPermanent
    ? error.message.slice(0, MAX_DETAIL_LENGTH)
    : (ADVICE_BY_STATUS[status] ?? 'Check the log of InfluxDB.');
  return { problem: `InfluxDB answered ${status}. ${advice}`, isPermanent };
}

/** On the version 1 path, InfluxDB 2 looks up a user and password only if they come as Basic authentication. */
function credentialsFor(token: string | undefined, org: string | undefined): Pick<ClientOptions, 'token' | 'headers'> {
  if (org !== undefined || !token?.includes(':')) return { token };
  return { headers: { authorization: `Basic ${Buffer.from(token).toString('base64')}` } };
}

/** Writes line protocol to InfluxDB 1 or 2, one batch at a time. The exporter and `shardyard doctor` use it. */
export class InfluxConnection {
  readonly #api: WriteApi;
  /** The URL paths to try for a write. The one that worked most recently comes first. */
  readonly #paths: string[];

  constructor({ url, token, org, bucket }: InfluxTarget) {
    // The client would print every failure to the console without redacting it. `write` returns the failure instead.
    setLogger({ error() {}, warn() {} });
    // The client must not flush or retry by itself, because the exporter keeps a failed batch until an outage ends.
    // The client flushes when a batch is full, so its batch size is one more than the largest batch that we send.
    const writeOptions = { batchSize: MAX_BATCH_POINTS + 1, flushInterval: 0, maxRetries: 0 };
    const AgentClass = new URL(url).protocol === 'https:' ? SecureAgent : Agent;
    const agent = new AgentClass({ keepAlive: true, timeout: KEEP_ALIVE_MS });
    const credentials = credentialsFor(token, org);
    const client = new InfluxDB({ url, ...credentials, timeout: TIMEOUT_MS, transportOptions: { agent } });
    this.#api = client.getWriteApi(org ?? '', bucket, 'ms', writeOptions);
    const version1Path = `/write?db=${encodeURIComponent(bucket)}&precision=ms`;
    this.#paths = org === undefined ? [version1Path] : [this.#api.path, version1Path];
  }

  /** Resolves with undefined if the points were stored, or else with the failure. */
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
        // InfluxDB before 1.8 answers 404 to the version 2 path, so only that status is a reason to try the other path.
        if (!(error instanceof HttpError && error.statusCode === 404)) break;
      }
    }
    return describeFailure(failure);
  }
}
