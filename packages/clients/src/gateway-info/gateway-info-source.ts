import { createHash } from 'node:crypto';
import { backoffDelay, pause } from '@shardyard/async';
import type { Broker } from '@shardyard/broker';
import { OperatorError } from '@shardyard/protocol';
import { defineScript, retryRedis } from '@shardyard/redis';
import { z } from 'zod';
import { borrowGlobalPermit } from './borrow-global-permit.ts';
import type { DiscordApi } from './discord-api.ts';
import { requestedWaitMs } from './retry-after.ts';

/** The response of https://discord.com/developers/docs/events/gateway#get-gateway-bot */
export interface GatewayInfo {
  readonly url: string;
  readonly shards: number;
  readonly session_start_limit: {
    readonly total: number;
    readonly remaining: number;
    readonly reset_after: number;
    readonly max_concurrency: number;
  };
  /** How long ago Discord was asked. */
  readonly ageMs: number;
}

const nonNegative = z.number().nonnegative();
const responseSchema = z.object({
  url: z.url({ protocol: /^wss?$/ }),
  shards: z.int().positive(),
  session_start_limit: z.object({
    total: nonNegative,
    remaining: nonNegative,
    reset_after: z.number(),
    max_concurrency: z.int(),
  }),
});

const CACHE_TTL_MS = 600_000;
/** Discord allows only a few requests to this route, so all instances together make at most one in this time. */
const MIN_REQUEST_GAP_MS = 3_000;
const FETCH_TIMEOUT_MS = 10_000;
const POLL_MS = 50;
const DISCORD_BACKOFF = { firstMs: 2 * MIN_REQUEST_GAP_MS, maxMs: 30_000 };
const REDIS_BACKOFF = { firstMs: 250, maxMs: 250 };
/** A 429 that does not say how long to wait is a ban, so the wait is long. */
const DEFAULT_RETRY_AFTER_MS = 60_000;

/** The reply of the script when the caller may make the request. Any other number is a wait in milliseconds. */
const LOCK_ACQUIRED = 0;
const readOrLockScript = defineScript<[response: string, ageMs: number] | number>(
  new URL('./lua/read-or-lock.lua', import.meta.url),
  { CACHE_TTL_MS, MIN_REQUEST_GAP_MS },
);
const setScript = defineScript<null>(new URL('./lua/set.lua', import.meta.url));
const extendLockScript = defineScript<null>(new URL('./lua/extend-lock.lua', import.meta.url));

const waitMessage = (waitMs: number): string =>
  `Discord has asked us to wait ${Math.ceil(waitMs / 1000)} s before the next request for /gateway/bot.`;

const digestOf = (text: string): string => createHash('sha256').update(text).digest('hex').slice(0, 12);

/** This key exists while Discord has told us to wait. Unlike the lock, it can be found without the token. */
const waitKeyOf = ({ keys }: Broker): string => keys.named('gateway-info:wait');

/** How much longer Discord has told us not to ask for `/gateway/bot`, or 0. */
export async function readGatewayInfoWaitMs(broker: Broker): Promise<number> {
  return Math.max(0, await broker.redis.pttl(waitKeyOf(broker)));
}

/**
 * Reads `/gateway/bot` for the gateway and the identify queue, and shares the response among instances through Redis.
 * It asks Discord directly, so that shards can start without the REST proxy.
 */
export class GatewayInfoSource {
  readonly #broker: Broker;
  readonly #api: DiscordApi;
  readonly #token: string;
  readonly #responseKey: string;
  readonly #lockKey: string;
  readonly #gatewayUrlKey: string;
  /** The end of the latest wait. The lock holds it too, but Redis may refuse or lose the lock. */
  #notBefore = Number.NEGATIVE_INFINITY;
  #failures = 0;
  #tokenError: OperatorError | undefined;

  constructor(broker: Broker, api: DiscordApi, token: string) {
    this.#broker = broker;
    this.#api = api;
    this.#token = token;
    // Each token has its own key, so a cached response cannot hide a wrong token.
    const digest = digestOf(`${api.url} ${token}`);
    this.#responseKey = broker.keys.named(`gateway-info:{${digest}}`);
    // The lock's key ends in `:turn`.
    this.#lockKey = `${this.#responseKey}:turn`;
    this.#gatewayUrlKey = broker.keys.named(`gateway-url:${digestOf(api.url)}`);
  }

  /** Retries during outages and rate limits. Throws an OperatorError if Discord refuses the token. */
  async read(signal: AbortSignal, maxAgeMs: number = MIN_REQUEST_GAP_MS): Promise<GatewayInfo> {
    const isFatal = (error: unknown): boolean => error instanceof OperatorError;
    const options = { doing: "sharing Discord's gateway settings", signal, backoff: REDIS_BACKOFF, isFatal };
    while (true) {
      const info = await retryRedis(this.#broker, options, () => this.#tryRead(signal, maxAgeMs));
      if (!info) continue;
      await retryRedis(this.#broker, options, () => setScript(this.#broker.redis, [this.#gatewayUrlKey], [info.url]));
      return info;
    }
  }

  /** The gateway's URL from the latest `read` of any instance, however long ago. This does not ask Discord. */
  async lastGatewayUrl(signal: AbortSignal): Promise<string | undefined> {
    const options = { doing: "reading the address of Discord's gateway", signal, backoff: REDIS_BACKOFF };
    return (await retryRedis(this.#broker, options, () => this.#broker.redis.get(this.#gatewayUrlKey))) ?? undefined;
  }

  /** Uses the cached response, or asks Discord. If neither works, it pauses and returns undefined. */
  async #tryRead(signal: AbortSignal, maxAgeMs: number): Promise<GatewayInfo | undefined> {
    const { redis, clock, log } = this.#broker;
    if (this.#tokenError) throw this.#tokenError;
    const ownWaitMs = Math.floor(this.#notBefore - clock.now());
    if (ownWaitMs > 0) await extendLockScript(redis, [this.#lockKey], [ownWaitMs]);
    const reply = await readOrLockScript(redis, [this.#responseKey, this.#lockKey], [maxAgeMs]);
    if (Array.isArray(reply)) {
      const [response, ageMs] = reply;
      return { ...JSON.parse(response), ageMs };
    }
    if (reply === LOCK_ACQUIRED) {
      const info = await this.#fetch(signal);
      if (info) return info;
    }
    // If much time is left on the lock, a request has failed, so wait until the lock has almost expired. If little time
    // is left, another instance is asking Discord, so check often. After our own failure the reply is 0, and the next
    // attempt reads the real time.
    const lockLeftMs = reply;
    const isToldToWait = lockLeftMs > DISCORD_BACKOFF.maxMs;
    if (isToldToWait && lockLeftMs > ownWaitMs + MIN_REQUEST_GAP_MS) log.warn({}, waitMessage(lockLeftMs));
    await pause(clock, Math.max(POLL_MS, lockLeftMs - MIN_REQUEST_GAP_MS), signal);
    return undefined;
  }

  /** Asks Discord and caches the response. After a failure, or if Discord says so, all instances wait. */
  async #fetch(signal: AbortSignal): Promise<GatewayInfo | undefined> {
    const { redis, clock, log } = this.#broker;
    // This request does not go through the REST proxy, but it counts toward the same global rate limit.
    await borrowGlobalPermit(this.#broker);
    // Getting the permit may have taken a while. Set the lock's expiry again, so that the gap starts now.
    await extendLockScript(redis, [this.#lockKey], [MIN_REQUEST_GAP_MS]);
    const askedAt = clock.now();
    let requestedMs = 0;
    let info: z.infer<typeof responseSchema> | undefined;
    let problem: string;
    try {
      const response = await this.#api.get('/gateway/bot', this.#token, FETCH_TIMEOUT_MS);
      requestedMs = requestedWaitMs(response) || (response.status === 429 ? DEFAULT_RETRY_AFTER_MS : 0);
      info = responseSchema.safeParse(response.body).data;
      if (response.status === 401) {
        this.#tokenError = new OperatorError(
          'Discord refused DISCORD_TOKEN. Copy a new one from the Bot page of the Discord developer portal.',
        );
        return undefined;
      }
      problem = response.ok ? 'a response in an unexpected format' : `status ${response.status}`;
    } catch (error) {
      problem = (error as Error).message;
    }
    if (!info) {
      const advice = 'Cannot read /gateway/bot yet. If this lasts, check DISCORD_API_URL and HTTPS_PROXY.';
      if (!signal.aborted) log.warn({ problem }, requestedMs > 0 ? waitMessage(requestedMs) : advice);
      await this.#holdOff(requestedMs || backoffDelay(this.#failures, DISCORD_BACKOFF));
      this.#failures++;
      if (requestedMs > 0) await setScript(redis, [waitKeyOf(this.#broker)], ['', 'PX', requestedMs]);
      return undefined;
    }
    this.#failures = 0;
    if (requestedMs > 0) await this.#holdOff(requestedMs);
    const ageMs = Math.ceil(clock.now() - askedAt);
    // Callers measure `reset_after` from the time of our request, but Discord measures it from a later time. Adding the
    // request's duration ensures that callers never expect the reset too early.
    info.session_start_limit.reset_after += ageMs;
    await setScript(redis, [this.#responseKey], [JSON.stringify(info), 'PX', Math.max(1, CACHE_TTL_MS - ageMs)]);
    return { ...info, ageMs };
  }

  /** Keeps every instance from asking Discord for this long. */
  async #holdOff(waitMs: number): Promise<void> {
    const { redis, clock } = this.#broker;
    this.#notBefore = clock.now() + waitMs;
    await extendLockScript(redis, [this.#lockKey], [Math.ceil(waitMs)]);
  }
}
