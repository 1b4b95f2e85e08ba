import type { CancelTimer, Clock } from '@shardyard/async';
import { HttpsProxyError, type ProxySettings, proxyFor } from '@shardyard/clients/https-proxy';
import { type Dispatcher, Pool } from 'undici';
import type { DiscordResponse } from './parse-response.ts';

export interface UpstreamSettings extends ProxySettings {
  readonly DISCORD_API_URL: string;
  readonly REST_TIMEOUT_MS: number;
}

export interface UpstreamRequest {
  readonly method: string;
  /** What is appended to DISCORD_API_URL. */
  readonly path: string;
  /** A flat list: a name, its value, the next name, and so on. */
  readonly headers: string[];
  readonly body: Buffer | undefined;
  /** Replaces REST_TIMEOUT_MS. */
  readonly timeoutMs?: number;
}

/** Why an attempt got no usable response. */
export interface UpstreamFailure {
  readonly kind: 'upstream-timeout' | 'upstream-failed' | 'reply-too-large' | 'bad-request';
  /** A code such as ECONNRESET. Only an HttpsProxyError gives its message, because others can quote a token. */
  readonly cause: string;
  readonly mayHaveArrived: boolean;
}

export interface UpstreamListener {
  onResponse(response: DiscordResponse): void;
  onFailure(failure: UpstreamFailure): void;
}

export const MAX_RESPONSE_BYTES: number = 32 * 2 ** 20;
/** The timeout is extended by the time that the body needs at this speed, so that a large upload can finish. */
const UPLOAD_BYTES_PER_SECOND = 256 * 1024;
const NO_BYTES = Buffer.alloc(0);
const TRAILING_SLASH = /\/$/;

/**
 * One attempt to send a request. The whole response is collected before it is passed on, so that the request can be
 * retried if the connection breaks halfway. The listener is called exactly once.
 *
 * The HTTP client, undici, calls the `on…` methods. Returning true from one tells undici to keep reading.
 */
class Attempt implements Dispatcher.DispatchHandler {
  readonly #listener: UpstreamListener;
  readonly #cancelTimer: CancelTimer;
  /** Set once undici has a connection for the request. From then on, the request may have reached Discord. */
  #abort: ((error: Error) => void) | undefined;
  #hasEnded = false;
  #status = 0;
  #headers: string[] = [];
  #chunks: Buffer[] = [];
  #size = 0;

  constructor(listener: UpstreamListener, clock: Clock, timeoutMs: number) {
    this.#listener = listener;
    this.#cancelTimer = clock.after(timeoutMs, () => this.#fail('upstream-timeout', `${Math.round(timeoutMs)} ms`));
  }

  onConnect(abort: (error: Error) => void): void {
    if (this.#hasEnded) abort(new Error('The proxy aborted the request.'));
    else this.#abort = abort;
  }

  onHeaders(status: number, raw: Buffer[]): boolean {
    this.#status = status;
    this.#headers = raw.map((bytes, index) => {
      const text = bytes.toString('latin1');
      const isName = index % 2 === 0;
      return isName ? text.toLowerCase() : text;
    });
    return true;
  }

  onData(chunk: Buffer): boolean {
    this.#size += chunk.length;
    this.#chunks.push(chunk);
    if (this.#size > MAX_RESPONSE_BYTES) this.#fail('reply-too-large', '');
    return true;
  }

  onComplete(): void {
    if (!this.#tryEnd()) return;
    const body = this.#chunks.length > 1 ? Buffer.concat(this.#chunks) : (this.#chunks[0] ?? NO_BYTES);
    // Inside this callback undici still counts the connection as busy, and would open another for the next request.
    queueMicrotask(() => this.#listener.onResponse({ status: this.#status, headers: this.#headers, body }));
  }

  onError(error: NodeJS.ErrnoException): void {
    const isInvalid = error.code === 'UND_ERR_INVALID_ARG' || error.code === 'UND_ERR_NOT_SUPPORTED';
    const cause = error instanceof HttpsProxyError ? error.message : (error.code ?? error.name);
    this.#fail(isInvalid ? 'bad-request' : 'upstream-failed', cause);
  }

  /** Marks the attempt as ended. Returns false if it had already ended. */
  #tryEnd(): boolean {
    if (this.#hasEnded) return false;
    this.#hasEnded = true;
    this.#cancelTimer();
    return true;
  }

  #fail(kind: UpstreamFailure['kind'], cause: string): void {
    if (!this.#tryEnd()) return;
    const failure = { kind, cause, mayHaveArrived: this.#abort !== undefined };
    this.#chunks = [];
    queueMicrotask(() => {
      this.#abort?.(new Error('The proxy aborted the request.'));
      this.#listener.onFailure(failure);
    });
  }
}

/**
 * Sends requests to Discord over a pool of connections. The origin is fixed and redirects are not followed, so a
 * caller cannot make the proxy contact any other server.
 */
export class Upstream {
  readonly #pool: Pool;
  readonly #basePath: string;
  readonly #timeoutMs: number;
  readonly #clock: Clock;

  constructor(settings: UpstreamSettings, clock: Clock) {
    const url = new URL(settings.DISCORD_API_URL);
    const connect = proxyFor(url, settings)?.connector(url);
    // The pool has no maximum size, so no request waits for a connection. The rate limits keep the pool small.
    // The pool's timeouts are off, because each attempt has its own timer.
    this.#pool = new Pool(url.origin, {
      keepAliveTimeout: 30_000,
      headersTimeout: 0,
      bodyTimeout: 0,
      ...(connect && { connect }),
    });
    this.#basePath = url.pathname.replace(TRAILING_SLASH, '');
    this.#timeoutMs = settings.REST_TIMEOUT_MS;
    this.#clock = clock;
  }

  /** The listener is never called before this method returns. */
  send(
    { method, path, headers, body, timeoutMs = this.#timeoutMs }: UpstreamRequest,
    listener: UpstreamListener,
  ): void {
    const uploadSeconds = Math.floor((body?.length ?? 0) / UPLOAD_BYTES_PER_SECOND);
    const attempt = new Attempt(listener, this.#clock, timeoutMs + uploadSeconds * 1_000);
    // `idempotent: false` stops undici from retrying. The proxy decides on retries, and counts them against the limits.
    this.#pool.dispatch({ method, path: this.#basePath + path, headers, body, idempotent: false }, attempt);
  }
}
