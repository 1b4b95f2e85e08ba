import { retry } from '@shardyard/async';
import type { Loss } from '@shardyard/protocol';
import { defineScript, logRedisError } from '@shardyard/redis';
import type { CoordinationDeps } from './deps.ts';

/** KEYS: the losses hash. ARGV: kind, count, time, reason. */
const addScript = defineScript<number>(`#!lua flags=allow-oom
local stored = redis.call('HGET', KEYS[1], ARGV[1])
local count = (stored and cjson.decode(stored).count or 0) + ARGV[2]
local loss = { kind = ARGV[1], count = count, lastAt = tonumber(ARGV[3]), lastReason = ARGV[4] }
return redis.call('HSET', KEYS[1], ARGV[1], cjson.encode(loss))
`);

/** KEYS: the losses hash. */
const clearScript = defineScript<string[]>(`#!lua flags=allow-oom
local losses = redis.call('HVALS', KEYS[1])
redis.call('DEL', KEYS[1])
return losses
`);

const MAX_REASON_LENGTH = 500;

const newestFirst = (stored: readonly string[]): Loss[] =>
  stored.map((text) => JSON.parse(text) as Loss).sort((a, b) => b.lastAt - a.lastAt);

/** The one place where whatever is dropped or lost gets logged and counted. Counts wait out a Redis outage. */
export class Losses {
  readonly #link: CoordinationDeps;
  readonly #closed: AbortSignal;
  readonly #redact: (text: string) => string;
  readonly #unsaved = new Map<string, Loss>();
  /** What this instance has recorded, by kind. */
  readonly recordedHere: Map<string, number> = new Map();
  #saving: Promise<void> = Promise.resolve();

  constructor(link: CoordinationDeps, closed: AbortSignal, redact: (text: string) => string) {
    this.#link = link;
    this.#closed = closed;
    this.#redact = redact;
  }

  /** `reason` is a sentence for the operator. Records that are saved together share a log line. */
  record(kind: string, count: number, reason: string): void {
    this.recordedHere.set(kind, (this.recordedHere.get(kind) ?? 0) + count);
    const waiting = this.#unsaved.get(kind)?.count ?? 0;
    const lastReason = this.#redact(reason).slice(0, MAX_REASON_LENGTH);
    if (waiting === 0) this.#link.log.error({ loss: kind, count }, lastReason);
    if (this.#unsaved.size === 0) this.#saving = this.#saving.then(() => this.#save()).catch(() => {});
    this.#unsaved.set(kind, { kind, count: waiting + count, lastAt: Math.round(this.#link.clock.now()), lastReason });
  }

  /** Resolves when everything recorded so far is in Redis. */
  async saved(): Promise<void> {
    await this.#saving;
  }

  /** The totals of all instances. */
  async read(): Promise<Loss[]> {
    return newestFirst(await this.#link.redis.hvals(this.#link.keys.named('losses')));
  }

  /** Forgets the totals, and returns what they were. */
  async clear(): Promise<Loss[]> {
    return newestFirst(await clearScript(this.#link.redis, [this.#link.keys.named('losses')]));
  }

  async #save(): Promise<void> {
    const { redis, keys, clock } = this.#link;
    const due = [...this.#unsaved.values()];
    this.#unsaved.clear();
    for (const { kind, count, lastAt, lastReason } of due) {
      await retry(() => addScript(redis, [keys.named('losses')], [kind, count, lastAt, lastReason]), {
        clock,
        signal: this.#closed,
        onFailure: (error) => logRedisError(this.#link, error, 'counting a loss'),
      });
    }
  }
}
