import { backoffDelay, type Clock, pause } from '@shardyard/async';
import { DRAINING_ERROR, ERROR_HEADER, MAX_WAIT_HEADER } from '@shardyard/protocol';
import { Agent, type Dispatcher } from 'undici';
import { RestConnectionError } from './errors.ts';

export interface Outgoing {
  /** The method and path, with tokens hidden. */
  readonly call: string;
  readonly method: string;
  readonly url: URL;
  readonly headers: Readonly<Record<string, string>>;
  readonly body: string | Buffer | undefined;
  readonly isRepeatable: boolean;
}

export interface Answer {
  readonly status: number;
  readonly headers: Dispatcher.ResponseData['headers'];
  readonly bytes: Buffer;
  /** An earlier try may have reached Discord. */
  readonly isRepeat: boolean;
}

const NEVER_CONNECTED = new Set(['ECONNREFUSED', 'ENOTFOUND', 'EAI_AGAIN', 'UND_ERR_CONNECT_TIMEOUT']);
const BACKOFF = { firstMs: 50, maxMs: 500 };
/** The part of the time left that a call may spend in the proxy's queue. The rest is for Discord. */
const QUEUE_SHARE = 0.9;

const agent = new Agent({ headersTimeout: 0, bodyTimeout: 0, connectTimeout: 2_000, maxResponseSize: 256 * 2 ** 20 });

/** Sends one call to the proxy, and again while the proxy is away and that is safe, until the deadline. */
export async function deliver(outgoing: Outgoing, timeoutMs: number, clock: Clock): Promise<Answer> {
  const { call, method, url, body, isRepeatable } = outgoing;
  const endsAt = clock.now() + timeoutMs;
  const deadline = new AbortController();
  const cancelTimer = clock.after(timeoutMs, () => deadline.abort());
  let mayHaveRun = false;
  let problem = '';
  try {
    for (let attempt = 0; !deadline.signal.aborted; attempt++) {
      const maxWaitMs = Math.max(0, Math.floor((endsAt - clock.now()) * QUEUE_SHARE));
      try {
        const response = await agent.request({
          origin: url.origin,
          path: url.pathname + url.search,
          method,
          headers: { [MAX_WAIT_HEADER]: String(maxWaitMs), ...outgoing.headers },
          body,
          signal: deadline.signal,
        });
        const { statusCode: status, headers } = response;
        const bytes = Buffer.from(await response.body.arrayBuffer());
        if (headers[ERROR_HEADER] !== DRAINING_ERROR) return { status, headers, bytes, isRepeat: mayHaveRun };
        problem = 'it is stopping';
      } catch (error) {
        const { code, syscall, message } = error as NodeJS.ErrnoException;
        if (code === 'UND_ERR_INVALID_ARG') throw new TypeError(`${call} cannot be sent: ${message}.`);
        problem = deadline.signal.aborted ? 'it stayed silent' : String(code ?? message);
        mayHaveRun ||= syscall !== 'connect' && !NEVER_CONNECTED.has(problem);
        if (mayHaveRun && !isRepeatable && !deadline.signal.aborted) {
          const advice = 'It may have reached Discord, so it was not sent again.';
          throw new RestConnectionError(`${call} lost its connection to the proxy (${problem}). ${advice}`, true);
        }
      }
      await pause(clock, backoffDelay(attempt, BACKOFF), deadline.signal);
    }
  } finally {
    cancelTimer();
  }
  const advice = 'Check that `rest` is running at REST_URL.';
  throw new RestConnectionError(
    `${call} got no answer from the proxy in ${timeoutMs} ms (${problem}). ${advice}`,
    mayHaveRun,
  );
}
