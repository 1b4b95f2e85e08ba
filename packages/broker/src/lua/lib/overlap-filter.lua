-- The part of append.lua that runs only during a reshard, while the old and the new set of shards both receive each
-- event. appends/overlap-step.ts has a table of the phases.

-- Returns a function that says whether an event is appended to its stream now. That function also logs the event, or
-- holds it back for later, if the phase requires it.
local function create(phase, oldShardCount, eventLogKey, heldEventsKey, overlapKey)
  -- A vacant old shard has no session, so only the new set receives the events of its guilds.
  local function isOldShardVacant(routingId)
    -- A positive routing id is the time part of a guild's id. Discord sends events without a guild to shard 0.
    local oldShard = 0
    if routingId > 0 then oldShard = routingId % oldShardCount end
    return redis.call('HEXISTS', overlapKey, 'vacant:' .. oldShard) == 1
  end

  -- The overlap hash has a field for each interaction that has been seen. Its value is '' once the interaction has been
  -- appended. While only the new set has received it, the value is the interaction. The step `frozen` appends those.
  local function filterInteraction(isNewSet, digest, t, d, shard, s)
    local field = 'interaction:' .. digest
    if phase == constants.STEP_FROZEN then return redis.call('HSETNX', overlapKey, field, '') == 1 end
    if isNewSet then
      redis.call('HSETNX', overlapKey, field, cmsgpack.pack(t, d, shard, s))
      return false
    end
    redis.call('HSET', overlapKey, field, '')
    return true
  end

  local function logEvent(isNewSet, routingId, digest)
    local seconds, microseconds = unpack(redis.call('TIME'))
    local set = isNewSet and 'new' or 'old'
    -- '%.0f' writes a number with all its digits and no exponent.
    local line = string.format('%s %.0f %s %.0f', set, routingId, digest, seconds * 1e6 + microseconds)
    redis.call('RPUSH', eventLogKey, line)
  end

  return function(isNewSet, class, routingId, t, d, shard, s)
    -- appends/record.ts describes the classes. Only one of the two sets produces an answer or a guild list, so these
    -- cannot be duplicates.
    if class == constants.CLASS_ANSWER or class == constants.CLASS_GUILD_LIST then return true end
    if class == constants.CLASS_SESSION then return not isNewSet end
    if isOldShardVacant(routingId) then return isNewSet end
    if phase == constants.STEP_WARM then return not isNewSet end
    local phaseThatDropsThisSet = isNewSet and constants.STEP_LOGGING or constants.STEP_FROZEN
    if phase == phaseThatDropsThisSet then return false end

    -- The digest is a short hash that is the same for both sets' copies of an event.
    local digest = string.sub(redis.sha1hex(t .. d), 1, 16)
    if class == constants.CLASS_INTERACTION then return filterInteraction(isNewSet, digest, t, d, shard, s) end
    logEvent(isNewSet, routingId, digest)
    if isNewSet then redis.call('RPUSH', heldEventsKey, cmsgpack.pack(t, d, shard, s)) end
    return not isNewSet
  end
end

return { create = create }
