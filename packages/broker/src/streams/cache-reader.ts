import type { Lease } from '@shardyard/coordination';
import { defineScript } from '@shardyard/redis';
import type { BrokerDeps } from '../deps.ts';
import { CACHE_GROUP, CACHE_TYPES_FIELD } from '../keys.ts';
import { BATCH_LIMITS, entryAt, FencedError, type StreamEntry } from './entry.ts';
import { STREAM_LUA } from './lua.ts';
import { type ReadyGuildList, rostersKey } from './rosters.ts';
import { type Attempt, WaitingRead } from './waiting-read.ts';

export interface CacheBatch {
  readonly entries: readonly StreamEntry[];
  /** What an earlier attempt noted about these entries, by id. */
  readonly annotations: ReadonlyMap<string, string>;
  /** A roster comes in a batch without entries, with the Unix milliseconds at which it was announced. */
  readonly guildList: (ReadyGuildList & { readonly at: number }) | undefined;
  /** Events that overflowed the broker before the cache read them, since the last commit. */
  readonly lost: number;
  /** Where a commit puts the mark. */
  readonly end: { readonly id: string; readonly position: number; readonly lostInAll: number; readonly roster: string };
}

type PeekReply =
  | []
  | [id: string, position: number, more: number, lost: number, seen: number, roster: string, string[], notes: string[]];

/**
 * Reads past the mark, up to the next roster. It moves the mark only over a run of events that the cache does not want.
 * KEYS: stream, readers, notes, rosters. ARGV: token, most entries, most bytes, ' TYPE TYPE ' or '', channel.
 */
const peekScript = defineScript<PeekReply>(`${STREAM_LUA}
local stream, readers, notes, rosters = unpack(KEYS)
local lost, lostSeen = admit(readers, '${CACHE_GROUP}', ARGV[1])
if not lost then return {} end
if redis.call('HGET', readers, '${CACHE_TYPES_FIELD}') ~= ARGV[4] then
  redis.call('HSET', readers, '${CACHE_TYPES_FIELD}', ARGV[4])
end
local group, out, n, noted = ensureGroup(stream, groupsOf(stream), '${CACHE_GROUP}'), {}, 0, {}
local roster = redis.call('LINDEX', rosters, 0)
local upTo, isWanted = roster and string.match(roster, '^%S+') or '+', {}
local last, count, more = group.cursor, 0, 0
if not roster or isBefore(last, upTo) then
  last, count, more = scan(stream, last, upTo, tonumber(ARGV[2]), tonumber(ARGV[3]), function(entry)
    local t, d, shard, s = fieldsOf(entry)
    if isWanted[t] == nil then isWanted[t] = ARGV[4] == '' or string.find(ARGV[4], ' ' .. t .. ' ', 1, true) ~= nil end
    if isWanted[t] then out[n + 1], out[n + 2], out[n + 3], out[n + 4], out[n + 5], n = entry[1], t, d, shard, s, n + 5 end
    return #d + 1
  end)
end
if n > 0 then
  for i, note in ipairs(redis.call('XRANGE', notes, out[1], last)) do noted[2 * i - 1], noted[2 * i] = note[1], note[2][2] end
elseif count > 0 and lost == lostSeen then
  redis.call('XGROUP', 'SETID', stream, '${CACHE_GROUP}', last, 'ENTRIESREAD', group.position + count)
  redis.call('PUBLISH', ARGV[5], '')
end
return { last, group.position + count, roster and 1 or more, lost, lostSeen, count == 0 and roster or '', out, noted }
`);

/** KEYS: notes, readers. ARGV: token, then id and note in turn. XADD refuses an old id, so the first note stands. */
const noteScript = defineScript<number>(`${STREAM_LUA}
if not admit(KEYS[2], '${CACHE_GROUP}', ARGV[1]) then return 0 end
for i = 2, #ARGV, 2 do redis.pcall('XADD', KEYS[1], ARGV[i], 'note', ARGV[i + 1]) end
return 1
`);

/** KEYS: stream, readers, rosters. ARGV: token, id, position, losses dealt with, channel, roster dealt with or ''. */
const commitScript = defineScript<number>(`${STREAM_LUA}
local lost, lostSeen = admit(KEYS[2], '${CACHE_GROUP}', ARGV[1])
if not lost then return 0 end
if math.min(lost, ARGV[4]) > lostSeen then redis.call('HSET', KEYS[2], 'lost-seen:${CACHE_GROUP}', ARGV[4]) end
if ARGV[6] ~= '' and redis.call('LINDEX', KEYS[3], 0) == ARGV[6] then redis.call('LPOP', KEYS[3]) end
local group = groupsOf(KEYS[1])['${CACHE_GROUP}']
if group and isBefore(group.cursor, ARGV[2]) then
  local position = math.max(group.position or 0, ARGV[3])
  redis.call('XGROUP', 'SETID', KEYS[1], '${CACHE_GROUP}', ARGV[2], 'ENTRIESREAD', position)
  redis.call('PUBLISH', ARGV[5], '')
end
return 1
`);

/** KEYS: stream. */
const hasMovedScript = defineScript<number>(`${STREAM_LUA}
local group = groupsOf(KEYS[1])['${CACHE_GROUP}']
return group and group.cursor ~= '0-0' and 1 or 0
`);

function parseRoster(text: string): CacheBatch['guildList'] {
  const [, at, json] = /^\S+ (\d+) (.*)$/s.exec(text) ?? [];
  return json === undefined ? undefined : { ...(JSON.parse(json) as ReadyGuildList), at: Number(at) };
}

/**
 * Reads one partition for the cache: `next`, `note`, apply, `commit`. A batch that was not committed is read again,
 * by this holder or the next. `note` and `commit` are safe to repeat.
 */
export class CacheReader {
  readonly #link: BrokerDeps;
  readonly #lease: Lease;
  readonly #keys: readonly [stream: string, readers: string, notes: string, rosters: string];
  readonly #applied: string;
  readonly #types: string;
  readonly #waiting: WaitingRead;

  /** Events other than `wantedTypes` are passed over inside Redis. */
  constructor(link: BrokerDeps, lease: Lease, partition: number, wantedTypes?: readonly string[]) {
    const { keys } = link;
    this.#link = link;
    this.#lease = lease;
    this.#keys = [
      keys.stream('events', partition),
      keys.readers('events', partition),
      keys.annotations(partition),
      rostersKey(link, partition),
    ];
    this.#applied = keys.appliedChannel(partition);
    this.#types = wantedTypes ? ` ${wantedTypes.join(' ')} ` : '';
    this.#waiting = new WaitingRead(link, lease, keys.appendedChannel('events', partition));
  }

  /** Whether any holder has ever moved the mark. */
  async hasCursor(): Promise<boolean> {
    return (await hasMovedScript(this.#link.redis, [this.#keys[0]])) === 1;
  }

  /** Waits for entries, riding out Redis outages. Returns undefined once the lease has ended. */
  next(): Promise<CacheBatch | undefined> {
    return this.#waiting.next(() => this.#peek());
  }

  /** Saves text for handlers to get with each entry, such as what it replaces. Ids must rise. */
  async annotate(notes: readonly (readonly [id: string, note: string])[]): Promise<void> {
    if (notes.length === 0) return;
    const [stream, readers, key] = this.#keys;
    const admitted = await noteScript(this.#link.redis, [key, readers], [this.#lease.token, ...notes.flat()]);
    if (!admitted) throw new FencedError(stream);
  }

  /** Moves the mark past the batch, which lets handlers read it. */
  async commit({ end }: CacheBatch): Promise<void> {
    const [stream, readers, , rosters] = this.#keys;
    const args = [this.#lease.token, end.id, end.position, end.lostInAll, this.#applied, end.roster];
    if (!(await commitScript(this.#link.redis, [stream, readers, rosters], args))) throw new FencedError(stream);
  }

  /** Gives up a batch. The next is read at once, from wherever the mark is. */
  discardBatch(): void {
    this.#waiting.ring();
  }

  close(): void {
    this.#waiting.close();
  }

  async #peek(): Promise<Attempt<CacheBatch> | 'fenced'> {
    const args = [this.#lease.token, BATCH_LIMITS.count, BATCH_LIMITS.bytes, this.#types, this.#applied];
    const reply = await peekScript(this.#link.redis, this.#keys, args);
    if (reply.length === 0) return 'fenced';
    const [id, position, more, lostInAll, lostSeen, roster, fields, notes] = reply;
    const entries: StreamEntry[] = [];
    for (let at = 0; at < fields.length; at += 5) entries.push(entryAt(fields, at));
    const noted = new Map<string, string>();
    for (let at = 0; at < notes.length; at += 2) noted.set(notes[at] ?? '', notes[at + 1] ?? '');
    const lost = lostInAll - lostSeen;
    const batch = {
      entries,
      annotations: noted,
      guildList: parseRoster(roster),
      lost,
      end: { id, position, lostInAll, roster },
    };
    return { result: entries.length > 0 || lost > 0 || roster !== '' ? batch : undefined, more: more === 1 };
  }
}
