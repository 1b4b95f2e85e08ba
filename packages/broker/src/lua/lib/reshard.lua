-- Shared by the three reshard-*.lua scripts. They are run by the coordinator: the gateway that leads a reshard.
-- The overlap is the time in which the old and the new set of shards both receive every event.

-- Returns nil if a coordinator with a higher fencing token has taken over. Otherwise it stores the token and returns:
--   liveGeneration  the generation whose events are appended, or false if none is stored
--   isDone          whether the new generation, or a later one, is live already
--   phase           the phase of the overlap with the new generation, or nil if the partition has none
local function checkTokenAndReadState(writersKey, token, newGeneration)
  local coordinatorToken, liveGeneration, overlapState =
    unpack(redis.call('HMGET', writersKey, 'coordinator', 'live', 'reshard'))
  if tonumber(coordinatorToken or 0) > tonumber(token) then return nil end
  redis.call('HSET', writersKey, 'coordinator', token)
  return {
    liveGeneration = liveGeneration,
    isDone = tonumber(liveGeneration or 0) >= tonumber(newGeneration),
    -- The stored text is "<phase> <new generation> <old shard count>".
    phase = string.match(overlapState or '', '(%a+) ' .. newGeneration .. ' '),
  }
end

local function setPhase(writersKey, phase, newGeneration, oldShardCount)
  redis.call('HSET', writersKey, 'reshard', phase .. ' ' .. newGeneration .. ' ' .. oldShardCount)
end

local function deleteOverlap(writersKey, eventLogKey, heldEventsKey, overlapKey)
  redis.call('HDEL', writersKey, 'reshard')
  redis.call('UNLINK', eventLogKey, heldEventsKey, overlapKey)
end

return { checkTokenAndReadState = checkTokenAndReadState, setPhase = setPhase, deleteOverlap = deleteOverlap }
