import { createHash } from 'node:crypto';
import { pause, withTimeout } from '@shardyard/async';
import type { Broker } from '@shardyard/broker';
import { defineScript } from '@shardyard/redis';
import type { DiscordApi } from './discord-api.ts';
import { requestedWaitMs } from './retry-after.ts';

export interface Question {
  readonly api: DiscordApi;
  readonly token: string;
  readonly path: string;
  /** Resolves when the global rate limit has room for the request. If it rejects, nothing is sent. */
  readonly takePermit?: (() => Promise<unknown>) | undefined;
}

export interface NoAnswer {
  readonly kind: 'no-answer';
  readonly problem: string;
  readonly retryAfterMs: number;
}

export type Answer =
  { readonly kind: 'accepted'; readonly body: unknown } | { readonly kind: 'token-refused' } | NoAnswer;

const FETCH_TIMEOUT_MS = 5_000;
const REDIS_TIMEOUT_MS = 1_000;
/** Instances often start together. All of them together ask one question at most once in this time. */
const MIN_GAP_MS = 500;
/** An instance that would wait longer than this for its turn gets no answer, and is told how long to wait. */
const MAX_WAIT_FOR_TURN_MS = 5_000;
/** A 403 or 429 counts toward a ban. So if it names no wait, the wait is long. */
const WAIT_AFTER_INVALID_MS = 60_000;

const extendLockScript = defineScript<null>(new URL('./lua/extend-lock.lua', import.meta.url));

/** Gives up if Redis does not answer, because `rest` must be able to start without it. */
async function tryRedis<Result>(broker: Broker, action: () => Promise<Result>): Promise<Result | undefined> {
  if (!broker.isConnected) return undefined;
  return withTimeout(broker.clock, REDIS_TIMEOUT_MS, 'Sharing a wait', action()).catch((err: unknown) => {
    broker.log.debug({ err }, 'The wait between two checks of a token cannot be shared.');
    return undefined;
  });
}

/** Returns 0 when this instance may ask, and otherwise how much longer it must wait. */
async function takeTurn(broker: Broker, key: string, signal: AbortSignal): Promise<number> {
  const { clock, redis } = broker;
  const deadline = clock.now() + MAX_WAIT_FOR_TURN_MS;
  const tryLock = async (): Promise<number> =>
    (await redis.set(key, '', 'PX', MIN_GAP_MS, 'NX')) ? 0 : Math.max(1, await redis.pttl(key));
  while (true) {
    signal.throwIfAborted();
    const waitMs = (await tryRedis(broker, tryLock)) ?? 0;
    if (waitMs === 0 || clock.now() + waitMs > deadline) return waitMs;
    await pause(clock, waitMs, signal);
  }
}

async function send({ api, token, path, takePermit }: Question): Promise<{ answer: Answer; waitMs: number }> {
  try {
    await takePermit?.();
    const response = await api.get(path, token, FETCH_TIMEOUT_MS);
    const { ok, status, body } = response;
    const waitMs = requestedWaitMs(response) || (status === 403 || status === 429 ? WAIT_AFTER_INVALID_MS : 0);
    if (ok) return { answer: { kind: 'accepted', body }, waitMs };
    if (status === 401) return { answer: { kind: 'token-refused' }, waitMs };
    return { answer: { kind: 'no-answer', problem: `status ${status}`, retryAfterMs: waitMs }, waitMs };
  } catch (error) {
    const problem = `no response (${(error as Error).message})`;
    return { answer: { kind: 'no-answer', problem, retryAfterMs: 0 }, waitMs: 0 };
  }
}

/**
 * Sends one GET that proves a token. It does not use the REST proxy, so that a service can start without it.
 * Instances take turns through Redis, and a wait that Discord asks of one holds for all, also after a restart.
 */
export async function askDiscord(broker: Broker | undefined, question: Question, signal: AbortSignal): Promise<Answer> {
  if (!broker) return (await send(question)).answer;
  const { api, token, path } = question;
  const digest = createHash('sha256').update(`${api.url}${path} ${token}`).digest('hex').slice(0, 12);
  const key = broker.keys.named(`proof-turn:${digest}`);
  const retryAfterMs = await takeTurn(broker, key, signal);
  if (retryAfterMs > 0) return { kind: 'no-answer', problem: 'a wait after an earlier request', retryAfterMs };
  const { answer, waitMs } = await send(question);
  await tryRedis(broker, () => extendLockScript(broker.redis, [key], [Math.max(waitMs, MIN_GAP_MS)]));
  return answer;
}
