#!lua flags=allow-oom
-- During a reshard, the events of the new set of shards are held back in a list (see appends/overlap-step.ts). This
-- script moves them to the events stream. When the list is empty, it makes the new generation live. It is atomic so
-- that the new set cannot append an event before an older one that is still held.
--
-- KEYS[1]  the writers hash, which holds the state of the shards and of the reshard (keys.ts describes each key)
-- KEYS[2]  the event log
-- KEYS[3]  the held events
-- KEYS[4]  the overlap hash
-- KEYS[5]  the events stream
-- ARGV[1]  the fencing token of the coordinator, which is the gateway that leads the reshard
-- ARGV[2]  the new generation
-- ARGV[3]  the channel that announces new events
-- ARGV[4]  a digit for each held event: 1 to append it, 0 to drop it. Held events after the last digit are appended.
--
-- Returns 'ok' when the new generation is live, 'more' if the script must run again, or 'fenced' if a newer
-- coordinator has taken over. Returns 'lost' if the partition was not frozen; the new generation is then live too.
local reshard = require('lib/reshard')

local writersKey, eventLogKey, heldEventsKey, overlapKey, eventsKey = unpack(KEYS)
local token, newGeneration, eventsChannel, keepDigits = unpack(ARGV)

-- These limits keep one call from blocking Redis for long.
local MAX_EVENTS, MAX_BYTES = 1000, 1e6

local function makeNewGenerationLive()
  reshard.deleteOverlap(writersKey, eventLogKey, heldEventsKey, overlapKey)
  redis.call('HSET', writersKey, 'live', newGeneration)
  redis.call('PUBLISH', eventsChannel, '')
end

local reshardState = reshard.checkTokenAndReadState(writersKey, token, newGeneration)
if not reshardState then return 'fenced' end
if reshardState.isDone then return 'ok' end

local releasedCount = tonumber(redis.call('HGET', overlapKey, 'released') or 0)
if reshardState.phase ~= constants.STEP_FROZEN then
  makeNewGenerationLive()
  return 'lost'
end

local bytes = 0
for _ = 1, MAX_EVENTS do
  local packed = redis.call('LPOP', heldEventsKey)
  if not packed then
    makeNewGenerationLive()
    return 'ok'
  end
  releasedCount, bytes = releasedCount + 1, bytes + #packed
  local isDuplicate = string.sub(keepDigits, releasedCount, releasedCount) == '0'
  if not isDuplicate then
    local t, d, shard, s = cmsgpack.unpack(packed)
    redis.call('XADD', eventsKey, '*', 't', t, 'd', d, 'shard', shard, 's', s)
  end
  if bytes > MAX_BYTES then break end
end
redis.call('HSET', overlapKey, 'released', releasedCount)
return 'more'
