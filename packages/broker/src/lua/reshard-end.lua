#!lua flags=allow-oom
-- Deletes what is left of a reshard's overlap, and the positions and resume states of every generation except the
-- live one. It is atomic so that no append sees a partly deleted overlap.
--
-- KEYS[1]  the writers hash (keys.ts says what each key holds)
-- KEYS[2]  the event log
-- KEYS[3]  the held events
-- KEYS[4]  the overlap hash
-- ARGV[1]  the coordinator's fencing token
-- ARGV[2]  the new generation
-- ARGV[3]  the old generation
--
-- Returns 'ok', or 'fenced' if a newer coordinator has taken over.
local reshard = require('lib/reshard')

local writersKey, eventLogKey, heldEventsKey, overlapKey = unpack(KEYS)
local token, newGeneration, oldGeneration = unpack(ARGV)

local state = reshard.checkTokenAndReadState(writersKey, token, newGeneration)
if not state then return 'fenced' end

reshard.deleteOverlap(writersKey, eventLogKey, heldEventsKey, overlapKey)
local keptGeneration = state.isDone and state.liveGeneration or oldGeneration
for _, field in ipairs(redis.call('HKEYS', writersKey)) do
  -- The fields of a shard have the form "<prefix>:<generation>:<shard id>".
  local generation = string.match(field, '^%a+:(%d+):')
  if generation and generation ~= keptGeneration then redis.call('HDEL', writersKey, field) end
end
return 'ok'
