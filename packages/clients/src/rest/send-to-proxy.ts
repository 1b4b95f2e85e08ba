import { backoffDelay, type Clock, pause } from '@shardyard/async';
import { DRAINING_ERROR, ERROR_HEADER, MAX_WAIT_HEADER } from '@shardyard/protocol';
import { Agent, type Dispatcher } from 'undici';
import { RestConnectionError } from './errors.ts';

export interface ProxyRequest {
  /** The method and path for error messages, with tokens hidden. */
  readonly description: string;
  readonly method: string;
  readonly url: URL;
  readonly headers: Readonly<Record<string, string>>;
  readonly body: string | Buffer | undefined;
  /** Whether it does no harm if Discord gets the request twice. */
  readonly isRepeatable: boolean;
}

export interface ProxyResponse {
  readonly status: number;
  readonly headers: Dispatcher.ResponseData['headers'];
  readonly bytes: Buffer;
  /** Whether an earlier attempt may have reached Discord. */
  readonly isRepeat: boolean;
}

const NEVER_CONNECTED_CODES = new Set(['ECONNREFUSED', 'ENOTFOUND', 'EAI_AGAIN', 'UND_ERR_CONNECT_TIMEOUT']);
const BACKOFF = { firstMs: 50, maxMs: 500 };
/** A request may wait in the proxy's queue for this fraction of its remaining time. The rest is left for Discord. */
const MAX_QUEUE_FRACTION = 0.9;

const MAX_RESPONSE_BYTES = 256 * 1024 * 1024;

/** A timeout of 0 turns undici's own timeout off, because each request has its own deadline. */
const agent = new Agent({
  headersTimeout: 0,
  bodyTimeout: 0,
  connectTimeout: 2_000,
  maxResponseSize: MAX_RESPONSE_BYTES,
});

/**
 * Sends one request to the proxy. While the proxy is unreachable or stopping, it retries until the deadline, unless a
 * retry could make Discord do the same thing twice.
 */
export async function sendToProxy(request: ProxyRequest, timeoutMs: number, clock: Clock): Promise<ProxyResponse> {
  const { description, method, url, body, isRepeatable } = request;
  const endsAt = clock.now() + timeoutMs;
  const deadline = new AbortController();
  const cancelTimer = clock.after(timeoutMs, () => deadline.abort());
  let mayHaveRun = false;
  let problem = '';
  try {
    for (let attempt = 0; !deadline.signal.aborted; attempt++) {
      const maxWaitMs = Math.max(0, Math.floor((endsAt - clock.now()) * MAX_QUEUE_FRACTION));
      try {
        const response = await agent.request({
          origin: url.origin,
          path: url.pathname + url.search,
          method,
          headers: { [MAX_WAIT_HEADER]: String(maxWaitMs), ...request.headers },
          body,
          signal: deadline.signal,
        });
        const { statusCode: status, headers } = response;
        const bytes = Buffer.from(await response.body.arrayBuffer());
        if (headers[ERROR_HEADER] !== DRAINING_ERROR) return { status, headers, bytes, isRepeat: mayHaveRun };
        problem = 'it is stopping';
      } catch (error) {
        const { code, syscall, message } = error as NodeJS.ErrnoException;
        if (code === 'UND_ERR_INVALID_ARG')
          throw new TypeError(`${description} cannot be sent: ${message}.`, { cause: error });
        // The code of a network error, or else its message, becomes part of the RestConnectionError.
        problem = deadline.signal.aborted ? 'it did not respond' : String(code ?? message);
        const neverConnected = syscall === 'connect' || NEVER_CONNECTED_CODES.has(problem);
        if (!neverConnected) mayHaveRun = true;
        if (mayHaveRun && !isRepeatable && !deadline.signal.aborted) {
          const advice = 'It may have reached Discord, so it was not sent again.';
          throw new RestConnectionError(
            `${description} lost its connection to the proxy (${problem}). ${advice}`,
            true,
          );
        }
      }
      await pause(clock, backoffDelay(attempt, BACKOFF), deadline.signal);
    }
  } finally {
    cancelTimer();
  }
  const advice = 'Check that `rest` is running at REST_URL.';
  throw new RestConnectionError(
    `${description} got no answer from the proxy in ${timeoutMs} ms (${problem}). ${advice}`,
    mayHaveRun,
  );
}
