import { coalesceWrites, defineScript } from '@shardyard/redis';
import { CACHE_GROUP, type StreamKind } from '../keys.ts';
import type { Lease } from '../leases/pool.ts';
import type { Link } from '../link.ts';
import { BATCH_LIMITS, entryAt, type StreamEntry } from './entry.ts';
import { claimScript, FINISHING, giveBackScript, IDS_PER_CALL, keepScript, orphansScript } from './hand-over.ts';
import { STREAM_LUA } from './lua.ts';
import { PAYLOAD_LUA } from './plain-reads.ts';
import { type Attempt, WaitingRead } from './waiting-read.ts';

export interface Delivery {
  readonly entry: StreamEntry;
  /** What the cache noted about it, or ''. */
  readonly note: string;
  /** How many holders have been given it. Above 1, an earlier one may have started on it. */
  readonly attempt: number;
}

export interface GroupBatch {
  readonly deliveries: readonly Delivery[];
  /** Events that overflowed the broker before this group had them. */
  readonly lost: number;
  /** How many of those had been handed out before, and so were not counted by the trim that dropped them. */
  readonly lostUnfinished: number;
  /** Redis's time at the read, which is the clock of the entries' ids. Only interactions have it. */
  readonly readAt: number;
}

/** An entry that this holder owns, without its payload. */
export interface Claim {
  readonly id: string;
  readonly attempt: number;
}

export interface GroupReaderOptions {
  readonly kind: StreamKind;
  readonly partition: number;
  readonly group: string;
}

type ReadReply =
  [] | [last: string, more: number, lost: number, lostUnfinished: number, readAt: number, fields: string[]];

/**
 * Hands out what earlier holders left unacknowledged, then new entries up to the cache's mark.
 * KEYS: stream, readers, notes.
 * ARGV: group, token, last id received, 1 to wait for the cache, most entries, most bytes, ' TYPE TYPE ' or ''.
 */
const readScript = defineScript<ReadReply>(`${STREAM_LUA}${PAYLOAD_LUA}
local stream, readers, notes = unpack(KEYS)
local name, token, received, types = ARGV[1], ARGV[2], ARGV[3], ARGV[7]
local maxCount, maxBytes = tonumber(ARGV[5]), tonumber(ARGV[6])
local lost, lostSeen = admit(readers, name, token)
if not lost then return {} end
if lost > lostSeen then redis.call('HSET', readers, 'lost-seen:' .. name, lost) end
local groups = groupsOf(stream)
local group = ensureGroup(stream, groups, name)
local out, n, last, more, lostUnfinished = {}, 0, group.cursor, 0, 0
local function add(id, attempt, t, d, shard, s)
  out[n + 1], out[n + 2], out[n + 3], out[n + 4], out[n + 5], out[n + 6], out[n + 7] = id, t, fitting(d), shard, s, '', attempt
  n = n + 7
end

if isBefore(received, group.cursor) then
  -- The consumer is named by its token. What it already owns is a reply that never arrived, not a second attempt.
  local pending, bytes = redis.call('XPENDING', stream, name, '(' .. received, '+', maxCount), 0
  for _, item in ipairs(pending) do
    local id, attempt = item[1], item[4] + (item[2] == token and 0 or 1)
    local isFinishing = string.find(item[2], '${FINISHING}', 1, true)
    local entry = not isFinishing and redis.call('XRANGE', stream, id, id)[1]
    if entry then
      redis.call('XCLAIM', stream, name, token, 0, id, 'RETRYCOUNT', attempt, 'JUSTID')
      add(id, attempt, fieldsOf(entry))
      bytes = bytes + #out[n - 4]
    elseif not isFinishing then
      lostUnfinished = lostUnfinished + redis.call('XACK', stream, name, id)
    end
    last = id
    if bytes >= maxBytes then break end
  end
  if #pending == 0 then
    for _, fields in ipairs(redis.call('XINFO', 'CONSUMERS', stream, name)) do
      local consumer = toTable(fields)
      if consumer.pending == 0 then redis.call('XGROUP', 'DELCONSUMER', stream, name, consumer.name) end
    end
  end
  more = 1
else
  local mark = ARGV[4] ~= '1' and '+' or groups['${CACHE_GROUP}'] and groups['${CACHE_GROUP}'].cursor or '0-0'
  -- Redis has gone back in time if it offers what this holder has had already.
  local hasRewound = received ~= group.cursor
  local claim, count = { 'XCLAIM', stream, name, token, 0 }, 0
  if mark == '+' or isBefore(group.cursor, mark) then
    last, count, more = scan(stream, group.cursor, mark, maxCount, maxBytes, function(entry)
      local t, d, shard, s = fieldsOf(entry)
      if types == '' or string.find(types, ' ' .. t .. ' ', 1, true) then
        add(entry[1], hasRewound and not isBefore(received, entry[1]) and 2 or 1, t, d, shard, s)
        claim[#claim + 1] = entry[1]
      end
      return #d + 1
    end)
  end
  if count > 0 then redis.call('XGROUP', 'SETID', stream, name, last, 'ENTRIESREAD', group.position + count) end
  if n > 0 then
    for _, word in ipairs({ 'RETRYCOUNT', 1, 'FORCE', 'JUSTID' }) do claim[#claim + 1] = word end
    redis.call(unpack(claim))
  end
end

if n > 0 and ARGV[4] == '1' then
  local noteOf, found = {}, redis.call('XRANGE', notes, out[1], out[n - 6], 'COUNT', maxCount)
  for _, note in ipairs(found) do noteOf[note[1]] = note[2][2] end
  for i = 1, n, 7 do
    -- Entries left pending can be far apart, with more notes between them than one range returns.
    local beyond = not noteOf[out[i]] and #found == maxCount and redis.call('XRANGE', notes, out[i], out[i])[1]
    out[i + 5] = noteOf[out[i]] or beyond and beyond[2][2] or ''
  end
end
local time = n > 0 and ARGV[4] ~= '1' and redis.call('TIME')
local readAt = time and time[1] * 1000 + time[2] / 1000 or 0
return { last, more, lost - lostSeen + lostUnfinished, lostUnfinished, readAt, out }
`);

function chunksOf(ids: readonly string[]): (readonly string[])[] {
  const length = Math.ceil(ids.length / IDS_PER_CALL);
  return Array.from({ length }, (_, index) => ids.slice(index * IDS_PER_CALL, (index + 1) * IDS_PER_CALL));
}

/** Reads one stream for one consumer group, in order. Events wait for the cache; interactions do not. */
export class GroupReader {
  readonly #link: Link;
  readonly #lease: Lease;
  readonly #options: GroupReaderOptions;
  readonly #keys: readonly [stream: string, readers: string, notes: string];
  readonly #waiting: WaitingRead;
  #received = '0-0';

  constructor(link: Link, lease: Lease, options: GroupReaderOptions) {
    const { keys } = link;
    const { kind, partition } = options;
    this.#link = link;
    this.#lease = lease;
    this.#options = options;
    this.#keys = [keys.stream(kind, partition), keys.readers(kind, partition), keys.notes(partition)];
    const channel = kind === 'events' ? keys.applied(partition) : keys.appended(kind, partition);
    this.#waiting = new WaitingRead(link, lease, channel);
  }

  /**
   * Waits for entries, riding out Redis outages. Returns undefined once the lease has ended.
   * `wantedTypes` is asked before each read: other events are passed over inside Redis. Undefined means all.
   */
  next(wantedTypes: () => readonly string[] | undefined = () => undefined): Promise<GroupBatch | undefined> {
    return this.#waiting.next(() => this.#read(wantedTypes()));
  }

  /** Safe to repeat. It needs no lease: work that was finished need not be done again. */
  async acknowledge(ids: readonly string[]): Promise<void> {
    coalesceWrites(this.#link.redis);
    for (const chunk of chunksOf(ids)) await this.#link.redis.xack(this.#keys[0], this.#options.group, ...chunk);
  }

  /** Returns entries that were never started, so that the next holder does not take them for second attempts. */
  async giveBack(ids: readonly string[]): Promise<void> {
    for (const chunk of chunksOf(ids)) {
      await giveBackScript(this.#link.redis, this.#keys, [this.#options.group, this.#lease.token, ...chunk]);
    }
  }

  /** Keeps entries that are still running past the end of the lease. Later holders pass them over while we live. */
  async keep(ids: readonly string[]): Promise<void> {
    const args = [this.#options.group, this.#lease.token, FINISHING + this.#link.instance.id];
    for (const chunk of chunksOf(ids)) await keepScript(this.#link.redis, this.#keys, [...args, ...chunk]);
  }

  /**
   * Lists what was kept by instances that are not among the live ones. Ask again later while `isAnyKept`.
   * It stays behind `next`, which would otherwise hand out the same entries once they are claimed.
   */
  async orphans(liveInstances: readonly string[]): Promise<{ claims: Claim[]; isAnyKept: boolean }> {
    const args = [this.#options.group, this.#lease.token, ` ${liveInstances.join(' ')} `, this.#received];
    const [keepers, flat] = (await orphansScript(this.#link.redis, this.#keys, args)) ?? [0, []];
    const claims: Claim[] = [];
    for (let at = 0; at < flat.length; at += 2) claims.push({ id: String(flat[at]), attempt: Number(flat[at + 1]) });
    return { claims, isAnyKept: keepers > 0 };
  }

  /** Makes orphans this holder's own. Safe to repeat. */
  async claim(claims: readonly Claim[]): Promise<void> {
    const args = [this.#options.group, this.#lease.token, ...claims.flatMap(({ id, attempt }) => [id, attempt])];
    await claimScript(this.#link.redis, this.#keys, args);
  }

  close(): void {
    this.#waiting.close();
  }

  async #read(types: readonly string[] | undefined): Promise<Attempt<GroupBatch> | 'fenced'> {
    const reply = await readScript(this.#link.redis, this.#keys, [
      this.#options.group,
      this.#lease.token,
      this.#received,
      this.#options.kind === 'events' ? 1 : 0,
      BATCH_LIMITS.count,
      BATCH_LIMITS.bytes,
      types ? ` ${types.join(' ')} ` : '',
    ]);
    if (reply.length === 0) return 'fenced';
    const [last, more, lost, lostUnfinished, readAt, fields] = reply;
    this.#received = last;
    const deliveries: Delivery[] = [];
    for (let at = 0; at < fields.length; at += 7) {
      deliveries.push({ entry: entryAt(fields, at), note: fields[at + 5] ?? '', attempt: Number(fields[at + 6]) });
    }
    const batch = { deliveries, lost, lostUnfinished, readAt };
    return { result: deliveries.length > 0 || lost > 0 ? batch : undefined, more: more === 1 };
  }
}
