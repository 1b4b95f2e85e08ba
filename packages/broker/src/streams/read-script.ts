import { defineScript, type Script } from '@shardyard/redis';
import { CACHE_GROUP } from '../keys.ts';
import { REPLAYED_FIELD } from './entry.ts';
import { FINISHING } from './hand-over.ts';
import { STREAM_LUA } from './lua.ts';
import { PAYLOAD_LUA } from './plain-reads.ts';

type ReadReply =
  | []
  | [
      last: string,
      furthest: string,
      more: number,
      lost: number,
      lostUnfinished: number,
      readAt: number,
      pendingBefore: number,
      fields: string[],
    ];

/**
 * Hands out what earlier holders left unacknowledged, then new entries up to the cache's mark.
 * KEYS: stream, readers, notes.
 * ARGV: group, token, last id received, 1 to wait for the cache, most entries, most bytes, ' TYPE TYPE ' or '',
 * the highest id ever received.
 */
export const readScript: Script<ReadReply> = defineScript(`${STREAM_LUA}${PAYLOAD_LUA}
local stream, readers, notes = unpack(KEYS)
local name, token, received, types, furthest = ARGV[1], ARGV[2], ARGV[3], ARGV[7], ARGV[8]
local maxCount, maxBytes = tonumber(ARGV[5]), tonumber(ARGV[6])
local lost, lostSeen = admit(readers, name, token)
if not lost then return {} end
if lost > lostSeen then redis.call('HSET', readers, 'lost-seen:' .. name, lost) end
local groups = groupsOf(stream)
local group = ensureGroup(stream, groups, name)
local out, n, last, more, lostUnfinished, pendingBefore = {}, 0, group.cursor, 0, 0, 0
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
  local hasRewound = furthest ~= group.cursor
  local claim, count = { 'XCLAIM', stream, name, token, 0 }, 0
  if mark == '+' or isBefore(group.cursor, mark) then
    last, count, more = scan(stream, group.cursor, mark, maxCount, maxBytes, function(entry)
      local t, d, shard, s = fieldsOf(entry)
      if types == '' or string.find(types, ' ' .. t .. ' ', 1, true) then
        local isRepeat = entry[2][9] == '${REPLAYED_FIELD}' or (hasRewound and not isBefore(furthest, entry[1]))
        add(entry[1], isRepeat and 2 or 1, t, d, shard, s)
        if isRepeat then redis.call('XCLAIM', stream, name, token, 0, entry[1], 'RETRYCOUNT', 2, 'FORCE', 'JUSTID')
        else claim[#claim + 1] = entry[1] end
      end
      return #d + 1
    end)
  end
  if count > 0 then redis.call('XGROUP', 'SETID', stream, name, last, 'ENTRIESREAD', group.position + count) end
  pendingBefore = group.pending
  if #claim > 5 then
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
if isBefore(furthest, last) then furthest = last end
return { last, furthest, more, lost - lostSeen + lostUnfinished, lostUnfinished, readAt, pendingBefore, out }
`);
