import { defineScript, type Script } from '@shardyard/redis';
import { CACHE_GROUP, CACHE_TYPES_FIELD } from '../keys.ts';
import { REPLAYED_FIELD } from '../streams/entry.ts';
import { GROUPS_LUA } from '../streams/lua.ts';
import { WRITE_KEYS_LUA } from './keys.ts';
import { EventClass, RECORD_FORMAT } from './record.ts';

/** What became of one writer's part of a batch. */
export const Verdict = {
  stored: 0,
  /** A newer lease has claimed the shard. */
  fenced: 1,
  /** Redis has lost earlier writes, so these would leave a hole. */
  behind: 2,
  /** Its set of shards has been replaced, or never took over. */
  retired: 3,
} as const;

export type Verdict = (typeof Verdict)[keyof typeof Verdict];

/** Ten starts of 1,000 shards while the cache is away. A shard's newest roster makes up for its older ones. */
const MOST_ROSTERS = 10_000;

/**
 * Appends one batch. It is safe to repeat, since events at or below a writer's stored position are skipped.
 * KEYS: see keys.ts. ARGV: the channels of events, interactions and the mark, the records, then for each writer:
 * generation, shard, token, 1 if on standby, the position that the batch continues from, the one it reaches, a new
 * note or '', and the position up to which its events have been sent before.
 * Returns a verdict for each writer.
 */
export const appendScript: Script<Verdict[]> = defineScript(`#!lua
${WRITE_KEYS_LUA}${GROUPS_LUA}
local state = redis.call('HMGET', writers, 'live', 'reshard')
local live = tonumber(state[1] or 0)
local phase, coming, oldCount = string.match(state[2] or '', '(%a+) (%d+) (%d+)')
local verdicts, shards, floors, repeats, isComing, changes = {}, {}, {}, {}, {}, {}

for i = 5, #ARGV, 8 do
  local n, generation, name = #verdicts + 1, ARGV[i], ARGV[i] .. ':' .. ARGV[i + 1]
  local token, position = string.match(redis.call('HGET', writers, 'at:' .. name) or '0 0', '(%d+) (%d+)')
  local isStandby, age = ARGV[i + 3] == '1', live - generation
  position = tonumber(position)
  if tonumber(token) > tonumber(ARGV[i + 2]) then verdicts[n] = ${Verdict.fenced}
  elseif age > 0 or (age < 0 and isStandby and generation ~= coming) then verdicts[n] = ${Verdict.retired}
  elseif position < tonumber(ARGV[i + 4]) then verdicts[n] = ${Verdict.behind}
  else
    if age < 0 and not isStandby then
      live = tonumber(generation)
      redis.call('HSET', writers, 'live', generation)
      if phase and tonumber(coming) <= live then
        phase, coming = nil, nil
        redis.call('HDEL', writers, 'reshard')
      end
    end
    verdicts[n], shards[n], floors[n], isComing[n] = ${Verdict.stored}, ARGV[i + 1], position, generation == coming
    repeats[n] = tonumber(ARGV[i + 7])
    if tonumber(ARGV[i + 5]) > position then
      changes[#changes + 1], changes[#changes + 2] = 'at:' .. name, ARGV[i + 2] .. ' ' .. ARGV[i + 5]
    end
    if ARGV[i + 6] ~= '' then changes[#changes + 1], changes[#changes + 2] = 'note:' .. name, ARGV[i + 6] end
  end
end

-- Whether an event goes to its stream now, while two sets of shards both get it. See overlap.ts.
local function passesOverlap(n, class, subject, t, s, d)
  local isNew = isComing[n]
  if class == ${EventClass.answer} or class == ${EventClass.roster} then return true end
  if class == ${EventClass.session} then return not isNew end
  local oldShard = subject > 0 and subject % oldCount or 0
  if redis.call('HEXISTS', overlap, 'vacant:' .. oldShard) == 1 then return isNew end
  if phase == 'warm' or phase == (isNew and 'trail' or 'frozen') then return not isNew and phase == 'warm' end
  local digest = string.sub(redis.sha1hex(t .. d), 1, 16)
  if class == ${EventClass.interaction} then
    local field = 'interaction:' .. digest
    if phase == 'frozen' then return redis.call('HSETNX', overlap, field, '') == 1 end
    redis.call(isNew and 'HSETNX' or 'HSET', overlap, field, isNew and cmsgpack.pack(t, d, shards[n], s) or '')
    return not isNew
  end
  local time = redis.call('TIME')
  local step = string.format('%s %.0f %s %.0f', isNew and 'new' or 'old', subject, digest, time[1] * 1e6 + time[2])
  redis.call('RPUSH', trail, step)
  if isNew then redis.call('RPUSH', shadow, cmsgpack.pack(t, d, shards[n], s)) end
  return not isNew
end

local function addRoster(roster)
  local last, time = redis.call('XREVRANGE', events, '+', '-', 'COUNT', 1)[1], redis.call('TIME')
  local now = time[1] * 1000 + math.floor(time[2] / 1000)
  redis.call('RPUSH', rosters, string.format('%s %.0f ', last and last[1] or '0-0', now) .. roster)
  redis.call('LTRIM', rosters, -${MOST_ROSTERS}, -1)
end

-- Most events mean nothing to the cache. If it has read all that came before them, it need not be woken for these.
local function movesMark(first, last, count)
  local group = groupsOf(events)['${CACHE_GROUP}']
  if not (group and group.position) then return false end
  if redis.call('XRANGE', events, '(' .. group.cursor, '(' .. first, 'COUNT', 1)[1] then return false end
  return redis.call('XGROUP', 'SETID', events, '${CACHE_GROUP}', last, 'ENTRIESREAD', group.position + count)
end

local records, at, hasInteractions, count, first, last = ARGV[4], 1, false, 0, nil, nil
local size, call, read = #records, redis.call, struct.unpack
local cached, isForCache = call('HGET', readers, '${CACHE_TYPES_FIELD}') or '', false
while at <= size do
  local n, class, position, subject, t, s, d
  n, class, position, subject, t, s, d, at = read('${RECORD_FORMAT}', records, at)
  if floors[n] and position > floors[n] and (not phase or passesOverlap(n, class, subject, t, s, d)) then
    if class == ${EventClass.roster} then
      addRoster(d)
      isForCache = true
    else
      local stream, id = class == ${EventClass.interaction} and interactions or events, nil
      if position > repeats[n] then id = call('XADD', stream, '*', 't', t, 'd', d, 'shard', shards[n], 's', s)
      else id = call('XADD', stream, '*', 't', t, 'd', d, 'shard', shards[n], 's', s, '${REPLAYED_FIELD}', 1) end
      if stream == interactions then hasInteractions = true
      else
        first, last, count = first or id, id, count + 1
        isForCache = isForCache or cached == '' or string.find(cached, ' ' .. t .. ' ', 1, true)
      end
    end
  end
end
for i = 1, #changes, 1000 do call('HSET', writers, unpack(changes, i, math.min(i + 999, #changes))) end
if isForCache then call('PUBLISH', ARGV[1], '')
elseif first then call('PUBLISH', movesMark(first, last, count) and ARGV[3] or ARGV[1], '') end
if hasInteractions then call('PUBLISH', ARGV[2], '') end
return verdicts
`);

/** Fences earlier holders out. KEYS: see keys.ts. ARGV: writer's name, token. Returns its position and note. */
export const claimScript: Script<[] | [position: string, note: string]> = defineScript(`#!lua flags=allow-oom
${WRITE_KEYS_LUA}
local stored = redis.call('HMGET', writers, 'at:' .. ARGV[1], 'note:' .. ARGV[1])
local token, position = string.match(stored[1] or '0 0', '(%d+) (%d+)')
if tonumber(token) > tonumber(ARGV[2]) then return {} end
redis.call('HSET', writers, 'at:' .. ARGV[1], ARGV[2] .. ' ' .. position)
return { position, stored[2] or '' }
`);

/** KEYS: see keys.ts. ARGV: writer's name, a note. Keeps whichever note has the higher revision. */
export const bequeathScript: Script<null> = defineScript(`#!lua flags=allow-oom
${WRITE_KEYS_LUA}
local stored = redis.call('HGET', writers, 'note:' .. ARGV[1])
if not stored or cjson.decode(stored).revision < cjson.decode(ARGV[2]).revision then
  redis.call('HSET', writers, 'note:' .. ARGV[1], ARGV[2])
end
`);
