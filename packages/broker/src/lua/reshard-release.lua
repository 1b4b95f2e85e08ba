#!lua flags=allow-oom
-- Moves held events to the events stream, and makes the new generation live once none is left. It is atomic so that
-- the new set cannot append an event before an older one that is still held.
--
-- KEYS[1]  the writers hash (keys.ts says what each key holds)
-- KEYS[2]  the event log
-- KEYS[3]  the held events
-- KEYS[4]  the overlap hash
-- KEYS[5]  the events stream
-- ARGV[1]  the coordinator's fencing token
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

local state = reshard.checkTokenAndReadState(writersKey, token, newGeneration)
if not state then return 'fenced' end
if state.isDone then return 'ok' end

local releasedCount = tonumber(redis.call('HGET', overlapKey, 'released') or 0)
if state.phase ~= constants.STEP_FROZEN then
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
  if string.sub(keepDigits, releasedCount, releasedCount) ~= '0' then
    local t, d, shard, s = cmsgpack.unpack(packed)
    redis.call('XADD', eventsKey, '*', 't', t, 'd', d, 'shard', shard, 's', s)
  end
  if bytes > MAX_BYTES then break end
end
redis.call('HSET', overlapKey, 'released', releasedCount)
return 'more'
