import { defineScript } from '@shardyard/redis';
import { CACHE_GROUP } from '../keys.ts';
import type { Lease } from '../leases/pool.ts';
import type { Link } from '../link.ts';
import { BATCH_LIMITS, entryAt, FencedError, type StreamEntry } from './entry.ts';
import { STREAM_LUA } from './lua.ts';
import { type Attempt, WaitingRead } from './waiting-read.ts';

export interface CacheBatch {
  readonly entries: readonly StreamEntry[];
  /** Events that overflowed the broker before the cache read them, since the last commit. */
  readonly lost: number;
  /** Where a commit puts the mark. */
  readonly end: { readonly id: string; readonly position: number; readonly lostInAll: number };
}

type PeekReply = [] | [id: string, position: number, more: number, lost: number, lostSeen: number, fields: string[]];

/** KEYS: stream, readers. ARGV: token, most entries, most bytes. Reads past the mark without moving it. */
const peekScript = defineScript<PeekReply>(`${STREAM_LUA}
local lost, lostSeen = admit(KEYS[2], '${CACHE_GROUP}', ARGV[1])
if not lost then return {} end
local group, out, n = ensureGroup(KEYS[1], groupsOf(KEYS[1]), '${CACHE_GROUP}'), {}, 0
local last, count, more = scan(KEYS[1], group.cursor, '+', tonumber(ARGV[2]), tonumber(ARGV[3]), function(entry)
  out[n + 1], out[n + 2], out[n + 3], out[n + 4], out[n + 5] = entry[1], fieldsOf(entry)
  n = n + 5
  return #out[n - 2] + 1
end)
return { last, group.position + count, more, lost, lostSeen, out }
`);

/** KEYS: notes, readers. ARGV: token, then id and note in turn. XADD refuses an old id, so the first note stands. */
const noteScript = defineScript<number>(`${STREAM_LUA}
if not admit(KEYS[2], '${CACHE_GROUP}', ARGV[1]) then return 0 end
for i = 2, #ARGV, 2 do redis.pcall('XADD', KEYS[1], ARGV[i], 'note', ARGV[i + 1]) end
return 1
`);

/** KEYS: stream, readers. ARGV: token, id, position, losses dealt with, channel. */
const commitScript = defineScript<number>(`${STREAM_LUA}
local lost, lostSeen = admit(KEYS[2], '${CACHE_GROUP}', ARGV[1])
if not lost then return 0 end
if math.min(lost, ARGV[4]) > lostSeen then redis.call('HSET', KEYS[2], 'lost-seen:${CACHE_GROUP}', ARGV[4]) end
local group = groupsOf(KEYS[1])['${CACHE_GROUP}']
if group and isBefore(group.cursor, ARGV[2]) then
  local position = math.max(group.position or 0, ARGV[3])
  redis.call('XGROUP', 'SETID', KEYS[1], '${CACHE_GROUP}', ARGV[2], 'ENTRIESREAD', position)
  redis.call('PUBLISH', ARGV[5], '')
end
return 1
`);

/**
 * Reads one partition for the cache: `next`, `note`, apply, `commit`. A batch that was not committed is read again,
 * by this holder or the next. `note` and `commit` are safe to repeat.
 */
export class CacheReader {
  readonly #link: Link;
  readonly #lease: Lease;
  readonly #partition: number;
  readonly #keys: readonly [stream: string, readers: string];
  readonly #waiting: WaitingRead;

  constructor(link: Link, lease: Lease, partition: number) {
    this.#link = link;
    this.#lease = lease;
    this.#partition = partition;
    this.#keys = [link.keys.stream('events', partition), link.keys.readers('events', partition)];
    this.#waiting = new WaitingRead(link, lease, link.keys.appended('events', partition));
  }

  /** Waits for entries, riding out Redis outages. Returns undefined once the lease has ended. */
  next(): Promise<CacheBatch | undefined> {
    return this.#waiting.next(() => this.#peek());
  }

  /** Saves text for handlers to get with each entry, such as what it replaces. Ids must rise. */
  async note(notes: readonly (readonly [id: string, note: string])[]): Promise<void> {
    if (notes.length === 0) return;
    const keys = [this.#link.keys.notes(this.#partition), this.#keys[1]];
    const admitted = await noteScript(this.#link.redis, keys, [this.#lease.token, ...notes.flat()]);
    if (!admitted) throw new FencedError(this.#keys[0]);
  }

  /** Moves the mark past the batch, which lets handlers read it. */
  async commit({ end }: CacheBatch): Promise<void> {
    const args = [this.#lease.token, end.id, end.position, end.lostInAll, this.#link.keys.applied(this.#partition)];
    if (!(await commitScript(this.#link.redis, this.#keys, args))) throw new FencedError(this.#keys[0]);
  }

  close(): void {
    this.#waiting.close();
  }

  async #peek(): Promise<Attempt<CacheBatch> | 'fenced'> {
    const args = [this.#lease.token, BATCH_LIMITS.count, BATCH_LIMITS.bytes];
    const reply = await peekScript(this.#link.redis, this.#keys, args);
    if (reply.length === 0) return 'fenced';
    const [id, position, more, lostInAll, lostSeen, fields] = reply;
    const entries: StreamEntry[] = [];
    for (let at = 0; at < fields.length; at += 5) entries.push(entryAt(fields, at));
    const lost = lostInAll - lostSeen;
    const batch = { entries, lost, end: { id, position, lostInAll } };
    return { result: entries.length > 0 || lost > 0 ? batch : undefined, more: more === 1 };
  }
}
