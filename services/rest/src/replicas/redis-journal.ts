import type { BrokerDeps } from '@shardyard/broker';
import { defineScript, logRedisError } from '@shardyard/redis';
import { setBounded } from '../bounded-map.ts';
import type { Journal, NoteKind, NoteReader } from '../journal.ts';

/** The kind and key, milliseconds to live, and the author and value. Lifetimes keep clocks out of it. */
type Entry = [name: string, ttlMs: number, content: string];

const MAX_NOTES = 100_000;
const MAX_BATCH = 500;
const MAX_OPEN_WRITES = 64;

/**
 * Stores notes, drops expired ones, and tells the other replicas.
 * KEYS: expiries (sorted set), contents (hash). ARGV: channel, author, entries as JSON, the most notes to keep.
 */
const writeScript = defineScript<number>(`#!lua flags=allow-oom
local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)
local entries = cjson.decode(ARGV[3])
for _, entry in ipairs(entries) do
  redis.call('ZADD', KEYS[1], string.format('%.0f', now + entry[2]), entry[1])
  redis.call('HSET', KEYS[2], entry[1], entry[3])
end
local surplus = math.max(redis.call('ZCOUNT', KEYS[1], '-inf', now), redis.call('ZCARD', KEYS[1]) - ARGV[4])
if surplus > 0 then
  local names = redis.call('ZRANGE', KEYS[1], 0, math.min(surplus, #entries + 100) - 1)
  redis.call('ZREM', KEYS[1], unpack(names))
  redis.call('HDEL', KEYS[2], unpack(names))
end
local last = redis.call('ZRANGE', KEYS[1], -1, -1, 'WITHSCORES')[2]
for _, key in ipairs(last and KEYS or {}) do redis.call('PEXPIREAT', key, string.format('%.0f', last)) end
return redis.call('PUBLISH', ARGV[1], ARGV[2] .. ARGV[3])
`);

/** KEYS as above. Returns the live entries. */
const readScript = defineScript<Entry[]>(`#!lua flags=no-writes
local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)
local live, entries = redis.call('ZRANGE', KEYS[1], now, '+inf', 'BYSCORE', 'WITHSCORES'), {}
for i = 1, #live, 2 do
  entries[#entries + 1] = { live[i], live[i + 1] - now, redis.call('HGET', KEYS[2], live[i]) or '' }
end
return entries
`);

function splitFirst(text: string): [string, string] {
  const space = text.indexOf(' ');
  return [text.slice(0, space), text.slice(space + 1)];
}

/** Notes leave in the same turn of the event loop, so that even a process killed a moment later has written them. */
export class RedisJournal implements Journal {
  readonly #link: BrokerDeps;
  readonly #channel: string;
  readonly #keys: readonly string[];
  readonly #readers = new Map<string, NoteReader>();
  /** Kept until they expire, for a Redis that comes back empty. */
  readonly #own = new Map<string, { until: number; value: string }>();
  readonly #unsaved = new Set<string>();
  readonly #writes = new Set<Promise<void>>();
  #isFlushDue = false;
  #isFailing = false;

  constructor(link: BrokerDeps) {
    this.#link = link;
    this.#channel = link.keys.named('{rest}:notes');
    this.#keys = [`${this.#channel}:expiries`, `${this.#channel}:contents`];
  }

  /** `onListening` runs whenever notes may have been missed. Returns the function that stops listening. */
  listen(onListening: () => void): () => void {
    const { subscriptions, instance } = this.#link;
    return subscriptions.add(this.#channel, {
      onMessage: (text) => {
        if (text.startsWith(`${instance.id}[`)) return;
        try {
          this.#deliver(JSON.parse(text.slice(text.indexOf('['))) as Entry[]);
        } catch (error) {
          this.#link.log.warn({ err: error }, "Another proxy's notes could not be read.");
        }
      },
      onListening: () => {
        for (const name of this.#own.keys()) this.#unsaved.add(name);
        onListening();
      },
    });
  }

  write(kind: NoteKind, key: string, until: number, value = ''): void {
    const name = `${kind} ${key}`;
    setBounded(this.#own, name, { until, value }, MAX_NOTES);
    if (this.#unsaved.size < MAX_NOTES) this.#unsaved.add(name);
    if (this.#isFlushDue || this.#isFailing) return;
    this.#isFlushDue = true;
    queueMicrotask(() => this.#flush());
  }

  read(kind: NoteKind, reader: NoteReader): void {
    this.#readers.set(kind, reader);
  }

  async load(): Promise<void> {
    this.#deliver(await readScript(this.#link.redis, this.#keys));
  }

  /** Forgets what has expired, and tries again what could not be written. */
  tidy(): void {
    const now = this.#link.clock.now();
    for (const [name, { until }] of this.#own) {
      if (until > now || (this.#unsaved.has(name) && !this.#isFailing)) continue;
      this.#own.delete(name);
      this.#unsaved.delete(name);
    }
    this.#flush();
  }

  /** Resolves when every note is in Redis, or has failed to get there. */
  async saved(): Promise<void> {
    this.#flush();
    while (this.#writes.size > 0) await Promise.all(this.#writes);
  }

  #flush(): void {
    this.#isFlushDue = false;
    while (this.#unsaved.size > 0 && this.#writes.size < MAX_OPEN_WRITES) {
      const write = this.#save(this.#takeBatch()).then(() => {
        this.#writes.delete(write);
        if (!this.#isFailing) this.#flush();
      });
      this.#writes.add(write);
      if (this.#isFailing) return;
    }
  }

  #takeBatch(): Entry[] {
    const { clock, instance } = this.#link;
    const now = clock.now();
    const entries: Entry[] = [];
    for (const name of this.#unsaved) {
      this.#unsaved.delete(name);
      const note = this.#own.get(name);
      if (note) entries.push([name, Math.max(0, Math.ceil(note.until - now)), `${instance.id} ${note.value}`]);
      if (entries.length === MAX_BATCH) break;
    }
    return entries;
  }

  async #save(entries: Entry[]): Promise<void> {
    const { redis, instance } = this.#link;
    try {
      await writeScript(redis, this.#keys, [this.#channel, instance.id, JSON.stringify(entries), MAX_NOTES]);
      this.#isFailing = false;
    } catch (error) {
      if (!this.#isFailing) logRedisError(this.#link, error, 'saving rate limits');
      this.#isFailing = true;
      for (const [name] of entries) if (this.#own.has(name)) this.#unsaved.add(name);
    }
  }

  #deliver(entries: readonly Entry[]): void {
    const { clock, instance } = this.#link;
    const now = clock.now();
    for (const [name, ttlMs, content] of entries) {
      const [kind, key] = splitFirst(name);
      const [author, value] = splitFirst(content);
      if (author !== instance.id && Number.isFinite(ttlMs)) this.#readers.get(kind)?.(key, now + ttlMs, value);
    }
  }
}
