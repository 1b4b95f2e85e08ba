import type { CancelTimer, Clock } from '@shardyard/async';
import { type Dispatcher, Pool } from 'undici';
import type { Reply } from './answer.ts';

export interface Outbound {
  readonly method: string;
  /** What follows DISCORD_API_URL. */
  readonly path: string;
  /** Names and values, in turn. */
  readonly headers: string[];
  readonly body: Buffer | undefined;
}

export interface Failure {
  readonly kind: 'upstream-timeout' | 'upstream-failed' | 'reply-too-large' | 'bad-request';
  /** A code such as ECONNRESET. Never an error's message, which can quote the request. */
  readonly cause: string;
  readonly mayHaveArrived: boolean;
}

export interface Receiver {
  replied(reply: Reply): void;
  failed(failure: Failure): void;
}

export const MAX_REPLY_BYTES: number = 32 * 2 ** 20;
const UPLOAD_BYTES_PER_MS = (256 * 1024) / 1_000;
const NO_BYTES = Buffer.alloc(0);

/** One try. The reply is gathered whole, so that one cut short can be tried again. It reports exactly once. */
class Transfer implements Dispatcher.DispatchHandler {
  readonly #receiver: Receiver;
  readonly #cancelTimer: CancelTimer;
  #abort: ((error: Error) => void) | undefined;
  #isOver = false;
  #status = 0;
  #headers: string[] = [];
  #chunks: Buffer[] = [];
  #size = 0;

  constructor(receiver: Receiver, clock: Clock, timeoutMs: number) {
    this.#receiver = receiver;
    this.#cancelTimer = clock.after(timeoutMs, () => this.#fail('upstream-timeout', `${Math.round(timeoutMs)} ms`));
  }

  onConnect(abort: (error: Error) => void): void {
    if (this.#isOver) abort(new Error('Given up.'));
    else this.#abort = abort;
  }

  onHeaders(status: number, raw: Buffer[]): boolean {
    this.#status = status;
    this.#headers = raw.map((bytes, index) => {
      const text = bytes.toString('latin1');
      return index % 2 === 0 ? text.toLowerCase() : text;
    });
    return true;
  }

  onData(chunk: Buffer): boolean {
    this.#size += chunk.length;
    this.#chunks.push(chunk);
    if (this.#size > MAX_REPLY_BYTES) this.#fail('reply-too-large', '');
    return true;
  }

  onComplete(): void {
    if (!this.#end()) return;
    const body = this.#chunks.length > 1 ? Buffer.concat(this.#chunks) : (this.#chunks[0] ?? NO_BYTES);
    // Inside this callback undici still counts the connection as busy, and would open another for the next request.
    queueMicrotask(() => this.#receiver.replied({ status: this.#status, headers: this.#headers, body }));
  }

  onError(error: NodeJS.ErrnoException): void {
    const isInvalid = error.code === 'UND_ERR_INVALID_ARG' || error.code === 'UND_ERR_NOT_SUPPORTED';
    this.#fail(isInvalid ? 'bad-request' : 'upstream-failed', error.code ?? error.name);
  }

  #end(): boolean {
    if (this.#isOver) return false;
    this.#isOver = true;
    this.#cancelTimer();
    return true;
  }

  #fail(kind: Failure['kind'], cause: string): void {
    if (!this.#end()) return;
    const failure = { kind, cause, mayHaveArrived: this.#abort !== undefined };
    this.#chunks = [];
    queueMicrotask(() => {
      this.#abort?.(new Error('Given up.'));
      this.#receiver.failed(failure);
    });
  }
}

/** The connections to Discord. The origin is fixed here and redirects are not followed, so no path can change it. */
export class Upstream {
  readonly #pool: Pool;
  readonly #basePath: string;
  readonly #timeoutMs: number;
  readonly #clock: Clock;

  constructor(apiUrl: string, timeoutMs: number, clock: Clock) {
    const { origin, pathname } = new URL(apiUrl);
    // The limits bound the connections, so no request waits for one. Each transfer keeps its own time.
    this.#pool = new Pool(origin, { keepAliveTimeout: 30_000, headersTimeout: 0, bodyTimeout: 0 });
    this.#basePath = pathname.replace(/\/$/, '');
    this.#timeoutMs = timeoutMs;
    this.#clock = clock;
  }

  /** The receiver is never called before this returns. */
  send({ method, path, headers, body }: Outbound, receiver: Receiver): void {
    const timeoutMs = this.#timeoutMs + Math.floor((body?.length ?? 0) / UPLOAD_BYTES_PER_MS / 1_000) * 1_000;
    const transfer = new Transfer(receiver, this.#clock, timeoutMs);
    // Repeats are ours to decide, and to count against the limits.
    this.#pool.dispatch({ method, path: this.#basePath + path, headers, body, idempotent: false }, transfer);
  }
}
