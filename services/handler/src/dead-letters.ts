import { randomUUID } from 'node:crypto';
import { retry } from '@shardyard/async';
import type { AnnotatedEntry, Broker } from '@shardyard/broker';
import { defineScript, logRedisError } from '@shardyard/redis';
import type { Redact } from '@shardyard/service';

export interface Verdict {
  readonly reason: 'threw' | 'timed-out' | 'crashed' | 'malformed';
  /** The modules that a replay runs. Empty for all. */
  readonly modules: readonly string[];
  readonly error: string;
}

/** A dead letter without its payload. */
export interface DeadLetterSummary extends Verdict {
  readonly id: string;
  /** In Unix milliseconds. */
  readonly at: number;
  readonly group: string;
  readonly type: string;
  /** False if the entry was malformed, or too large to keep. */
  readonly isReplayable: boolean;
}

const MOST_LETTERS = 1_000;
const MOST_PAYLOAD_BYTES = 128 * 1024;
const MOST_ERROR_LENGTH = 4_000;
const MOST_NAME_LENGTH = 100;

/**
 * KEYS: dead letters. ARGV: summary, payload, a key of its own, 1 if an earlier try may have stored it.
 * It runs while Redis is full, since the event cannot go until it has.
 */
const addScript = defineScript<string>(`#!lua flags=allow-oom
for _, entry in ipairs(ARGV[4] == '1' and redis.call('XREVRANGE', KEYS[1], '+', '-', 'COUNT', 100) or {}) do
  if entry[2][6] == ARGV[3] then return entry[1] end
end
return redis.call('XADD', KEYS[1], 'MAXLEN', ${MOST_LETTERS}, '*', 'summary', ARGV[1], 'payload', ARGV[2], 'key', ARGV[3])
`);

/** KEYS: dead letters. Returns id and summary in turn, leaving the payloads in Redis. */
const listScript = defineScript<string[]>(`#!lua flags=no-writes
local out = {}
for _, entry in ipairs(redis.call('XRANGE', KEYS[1], '-', '+')) do out[#out + 1], out[#out + 2] = entry[1], entry[2][2] end
return out
`);

const summaryOf = (id: string, json = '{}'): DeadLetterSummary => ({
  id,
  at: Number.parseInt(id, 10),
  ...JSON.parse(json),
});

export const deadLettersKey = ({ keys }: Broker, group: string): string => keys.named(`dead-letters:${group}`);

/** The latest events that a group's handlers failed on. */
export class DeadLetters {
  readonly #broker: Broker;
  readonly #group: string;
  readonly #redact: Redact;
  readonly #onAdded: ((reason: string) => void) | undefined;
  readonly #key: string;

  constructor(broker: Broker, group: string, redact: Redact, onAdded?: (reason: string) => void) {
    this.#broker = broker;
    this.#group = group;
    this.#redact = redact;
    this.#onAdded = onAdded;
    this.#key = deadLettersKey(broker, group);
  }

  /** Resolves once Redis has it, however long that takes. */
  async add(noted: AnnotatedEntry, { reason, modules, error }: Verdict): Promise<void> {
    const { redis, clock, losses } = this.#broker;
    const { t, d } = noted.entry;
    const type = t.slice(0, MOST_NAME_LENGTH);
    const fits = d.length <= MOST_PAYLOAD_BYTES && Buffer.byteLength(t + d + noted.annotation) <= MOST_PAYLOAD_BYTES;
    const summary: Omit<DeadLetterSummary, 'id' | 'at'> = {
      group: this.#group,
      type,
      reason,
      modules,
      error: this.#redact(error).slice(0, MOST_ERROR_LENGTH),
      isReplayable: fits && reason !== 'malformed',
    };
    const kept = fits && { entry: { ...noted.entry, d: this.#redact(d) }, note: this.#redact(noted.annotation) };
    const what = `${type || 'An entry'} in group "${this.#group}" (${reason}): ${summary.error.split('\n', 1)[0]}`;
    // The count goes first, so that a crash between the two leaves no letter uncounted.
    losses.record('dead-letter', 1, `See \`shardyard dead-letters list\`. ${what}`);
    await losses.saved();
    const args = [JSON.stringify(summary), JSON.stringify(kept || null), randomUUID()];
    await retry((attempt) => addScript(redis, [this.#key], [...args, attempt > 0 ? 1 : 0]), {
      clock,
      signal: new AbortController().signal,
      onFailure: (failure) => logRedisError(this.#broker, failure, 'saving a dead letter'),
    });
    this.#onAdded?.(reason);
  }

  count(): Promise<number> {
    return this.#broker.redis.xlen(this.#key);
  }

  /** Oldest first. */
  async list(): Promise<DeadLetterSummary[]> {
    const flat = await listScript(this.#broker.redis, [this.#key]);
    return flat.flatMap((id, at) => (at % 2 === 0 ? summaryOf(id, flat[at + 1]) : []));
  }

  async read(id: string): Promise<(DeadLetterSummary & { readonly payload: AnnotatedEntry | null }) | undefined> {
    const [found] = await this.#broker.redis.xrange(this.#key, id, id);
    return found && { ...summaryOf(found[0], found[1][1]), payload: JSON.parse(found[1][3] ?? 'null') };
  }

  async remove(id: string): Promise<void> {
    await this.#broker.redis.xdel(this.#key, id);
  }
}
