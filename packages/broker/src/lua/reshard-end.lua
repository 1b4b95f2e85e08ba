#!lua flags=allow-oom
-- Finishes or cancels a reshard. It deletes the keys of the overlap (appends/overlap-step.ts), and the positions and
-- resume states of every generation except the live one. It is atomic so that no append sees a partly deleted overlap.
--
-- KEYS[1]  the writers hash, which holds the state of the shards and of the reshard (keys.ts describes each key)
-- KEYS[2]  the event log
-- KEYS[3]  the held events
-- KEYS[4]  the overlap hash
-- ARGV[1]  the fencing token of the coordinator, which is the gateway that leads the reshard
-- ARGV[2]  the new generation
-- ARGV[3]  the generation to keep: the new one to finish the reshard, or the old one to cancel it
--
-- Returns 'ok', or 'fenced' if a newer coordinator has taken over.
local reshard = require('lib/reshard')

local writersKey, eventLogKey, heldEventsKey, overlapKey = unpack(KEYS)
local token, newGeneration, keptGeneration = unpack(ARGV)

local reshardState = reshard.checkTokenAndReadState(writersKey, token, newGeneration)
if not reshardState then return 'fenced' end

reshard.deleteOverlap(writersKey, eventLogKey, heldEventsKey, overlapKey)
if reshardState.isDone then
  keptGeneration = reshardState.liveGeneration
elseif keptGeneration == newGeneration then
  redis.call('HSET', writersKey, 'live', newGeneration)
end
for _, field in ipairs(redis.call('HKEYS', writersKey)) do
  -- The fields of a shard have the form "<prefix>:<generation>:<shard id>".
  local generation = string.match(field, '^%a+:(%d+):')
  if generation and generation ~= keptGeneration then redis.call('HDEL', writersKey, field) end
end
return 'ok'
