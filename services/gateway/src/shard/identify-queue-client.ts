import { get as httpGet, type IncomingMessage } from 'node:http';
import { get as httpsGet } from 'node:https';
import { type Clock, retry } from '@shardyard/async';
import { IDENTIFY_PERMIT, type Log } from '@shardyard/protocol';

/** Permission to send one Identify. */
export interface Permit {
  isValid(): boolean;
  /** Tells the queue that Discord has seen the Identify, or never will. Safe to call twice. */
  release(): void;
}

export interface PermitSource {
  /** Advice for the operator while the queue cannot be reached. Otherwise undefined. */
  readonly problem: string | undefined;
  /** Retries until a permit is granted. Rejects only with the signal's reason. */
  acquire(shardId: number, signal: AbortSignal): Promise<Permit>;
}

const BACKOFF = { firstMs: 100, maxMs: 2_000 };
/** TCP keep-alive detects that the queue's machine is gone, however long the request waits. */
const KEEP_ALIVE_MS = 10_000;
const ATTEMPTS_BEFORE_WARNING = 4;
/** After a failure, `problem` is set for this long. That covers the pause until the next attempt. */
const PROBLEM_LASTS_MS = 2 * BACKOFF.maxMs;

/** Gets permits from the `identify-queue` service. A permit is held for as long as its HTTP response stays open. */
export class IdentifyQueueClient implements PermitSource {
  readonly #url: string;
  readonly #authorization: string;
  readonly #clock: Clock;
  readonly #log: Log;
  #failedAt = Number.NEGATIVE_INFINITY;

  constructor(url: string, authorization: string, clock: Clock, log: Log) {
    this.#url = url;
    this.#authorization = authorization;
    this.#clock = clock;
    this.#log = log;
  }

  get problem(): string | undefined {
    if (this.#clock.now() - this.#failedAt > PROBLEM_LASTS_MS) return undefined;
    return 'The identify queue does not answer. If this lasts, check IDENTIFY_QUEUE_URL, and that PROXY_SECRET is the same there.';
  }

  acquire(shardId: number, signal: AbortSignal): Promise<Permit> {
    const onFailure = (error: unknown, attempt: number): void => {
      // Services start in any order, so the first few failures are normal.
      if (attempt < ATTEMPTS_BEFORE_WARNING) return;
      const isNewProblem = this.problem === undefined;
      this.#failedAt = this.#clock.now();
      if (isNewProblem) this.#log.warn({ problem: (error as Error).message }, this.problem ?? '');
    };
    return retry(() => this.#requestPermit(shardId, signal), {
      clock: this.#clock,
      signal,
      backoff: BACKOFF,
      onFailure,
    });
  }

  async #requestPermit(shardId: number, signal: AbortSignal): Promise<Permit> {
    const askedAt = this.#clock.now();
    const get = this.#url.startsWith('https:') ? httpsGet : httpGet;
    const options = { agent: false, headers: { authorization: this.#authorization } };
    const request = get(`${this.#url}/?shard=${shardId}&hold=1`, options);
    const release = (): void => {
      request.destroy();
    };
    request.setSocketKeepAlive(true, KEEP_ALIVE_MS);
    signal.addEventListener('abort', release);
    const response = await new Promise<IncomingMessage>((resolve, reject) => {
      request.on('response', resolve).on('error', reject);
    }).finally(() => signal.removeEventListener('abort', release));
    // Releasing the permit destroys the response, which raises an error. Only the status and headers matter.
    response.on('error', () => {}).resume();
    if (response.statusCode !== 200) {
      release();
      throw new Error(`status ${response.statusCode}`);
    }
    const waitedMs = Number(response.headers[IDENTIFY_PERMIT.waitedHeader]);
    const reportedGrantTime = askedAt + waitedMs;
    // Other identify queues, such as Twilight's, do not send that header. The reported time is then NaN, and the permit
    // counts from now.
    const grantedAt = reportedGrantTime || this.#clock.now();
    return { isValid: () => this.#clock.now() < grantedAt + IDENTIFY_PERMIT.validMs, release };
  }
}
