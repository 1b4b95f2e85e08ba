import { createHash } from 'node:crypto';
import { backoffDelay, pause } from '@shardyard/async';
import type { Broker } from '@shardyard/broker';
import { OperatorError } from '@shardyard/protocol';
import { defineScript, logRedisError } from '@shardyard/redis';
import { z } from 'zod';
import manifest from '../../../../package.json' with { type: 'json' };
import { borrowGlobalPermit } from './global-permit.ts';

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

const count = z.number().nonnegative();
const answerSchema = z.object({
  url: z.url({ protocol: /^wss?$/ }),
  shards: z.int().positive(),
  session_start_limit: z.object({ total: count, remaining: count, reset_after: z.number(), max_concurrency: z.int() }),
});

const USER_AGENT = `DiscordBot (https://www.npmjs.com/package/shardyard, ${manifest.version})`;
const KEEP_MS = 600_000;
/** The route allows only a few calls, so all instances together make one in this time. */
const SPACING_MS = 3_000;
const FETCH_LIMIT_MS = 10_000;
const POLL_MS = 50;
const BACKOFF = { firstMs: 2 * SPACING_MS, maxMs: 30_000 };
/** A 429 that names no wait is a ban. */
const UNNAMED_WAIT_MS = 60_000;

/** KEYS: answer, turn. ARGV: greatest age. Returns the answer and its age, or how long until a turn: 0 grants one. */
const readScript = defineScript<[answer: string, ageMs: number] | number>(`#!lua flags=allow-oom
local answer = redis.call('GET', KEYS[1])
local age = ${KEEP_MS} - redis.call('PTTL', KEYS[1])
if answer and age <= tonumber(ARGV[1]) then return { answer, age } end
if redis.call('SET', KEYS[2], '', 'NX', 'PX', ${SPACING_MS}) then return 0 end
return math.max(1, redis.call('PTTL', KEYS[2]))
`);

const setScript = defineScript<null>(`#!lua flags=allow-oom
redis.call('SET', KEYS[1], ARGV[1], 'PX', ARGV[2])
`);

async function waitAskedBy(response: Response): Promise<number> {
  const body = (await response.json().catch(() => undefined)) as { retry_after?: unknown } | undefined;
  const seconds = Math.max(Number(body?.retry_after) || 0, Number(response.headers.get('retry-after')) || 0);
  return Math.ceil(Math.min(seconds, 86_400) * 1000) || UNNAMED_WAIT_MS;
}

/** Reads `/gateway/bot` straight from Discord, so that shards start without the proxy. */
export class GatewayInfoSource {
  readonly #broker: Broker;
  readonly #url: string;
  readonly #token: string;
  readonly #keys: readonly [answer: string, turn: string];
  #failures = 0;
  #refusal: OperatorError | undefined;

  constructor(broker: Broker, apiUrl: string, token: string) {
    this.#broker = broker;
    this.#url = `${apiUrl}/v10/gateway/bot`;
    this.#token = token;
    // An instance with another token must learn for itself whether that one works.
    const digest = createHash('sha256').update(`${apiUrl} ${token}`).digest('hex').slice(0, 12);
    const key = broker.keys.named(`gateway-info:{${digest}}`);
    this.#keys = [key, `${key}:turn`];
  }

  /** Rides out outages and rate limits. Throws an OperatorError if Discord refuses the token. */
  async read(signal: AbortSignal, maxAgeMs: number = SPACING_MS): Promise<GatewayInfo> {
    const { redis, clock } = this.#broker;
    while (true) {
      signal.throwIfAborted();
      if (this.#refusal) throw this.#refusal;
      try {
        const reply = await readScript(redis, this.#keys, [maxAgeMs]);
        if (Array.isArray(reply)) return { ...JSON.parse(reply[0]), ageMs: reply[1] };
        const info = reply === 0 ? await this.#fetch(signal) : undefined;
        if (info) return info;
        await pause(clock, Math.max(POLL_MS, reply - SPACING_MS), signal);
      } catch (error) {
        logRedisError(this.#broker, error, "sharing Discord's gateway settings");
        await pause(clock, 5 * POLL_MS, signal);
      }
    }
  }

  async #fetch(signal: AbortSignal): Promise<GatewayInfo | undefined> {
    const { redis, clock, log } = this.#broker;
    // Making it loads Node's HTTP client, which must not eat into the loan.
    const request = new Request(this.#url, {
      headers: { authorization: `Bot ${this.#token}`, 'user-agent': USER_AGENT },
      redirect: 'error',
    });
    await borrowGlobalPermit(this.#broker);
    // The turn is counted from the request, however long the place took.
    await setScript(redis, [this.#keys[1]], ['', SPACING_MS]);
    const askedAt = clock.now();
    let waitMs = backoffDelay(this.#failures, BACKOFF);
    let answer: z.infer<typeof answerSchema> | undefined;
    let problem: string;
    try {
      const response = await fetch(request, { signal: AbortSignal.timeout(FETCH_LIMIT_MS) });
      if (response.status === 429) waitMs = Math.max(SPACING_MS, await waitAskedBy(response));
      else answer = answerSchema.safeParse(await response.json().catch(() => undefined)).data;
      if (response.status === 401) {
        this.#refusal = new OperatorError(
          'Discord refused DISCORD_TOKEN. Copy a new one from the Bot page of the Discord developer portal.',
        );
        return undefined;
      }
      problem = response.ok ? 'an answer in another format' : `status ${response.status}`;
    } catch (error) {
      problem = ((error as Error).cause as Error | undefined)?.message || (error as Error).message;
    }
    if (!answer) {
      this.#failures++;
      if (!signal.aborted) log.warn({ problem }, 'Cannot read /gateway/bot yet. If this lasts, check DISCORD_API_URL.');
      await setScript(redis, [this.#keys[1]], ['', Math.ceil(waitMs)]);
      return undefined;
    }
    this.#failures = 0;
    const ageMs = Math.ceil(clock.now() - askedAt);
    // The latest moment for the refill is the safe one, so it is counted from the answer.
    answer.session_start_limit.reset_after += ageMs;
    await setScript(redis, [this.#keys[0]], [JSON.stringify(answer), Math.max(1, KEEP_MS - ageMs)]);
    return { ...answer, ageMs };
  }
}
