-- The part of append.lua that runs only during a reshard, while the old and the new set of shards both receive each
-- event. appends/overlap-step.ts has a table of the phases.
local duplicates = require('duplicates')

-- What a line of the event log costs, in Redis and in the gateway that reads it.
local LOG_LINE_BYTES = 256

local function shortHash(text)
  return string.sub(redis.sha1hex(text), 1, 16)
end

-- Returns a text that is the same for both sets' copies of an event. appends/event-log.ts reads the prefixes.
local function digestOf(class, t, d)
  if class == constants.CLASS_INTERACTION then
    -- The other bytes of an interaction may differ between two sessions.
    local isJson, interaction = pcall(cjson.decode, d)
    local id = isJson and type(interaction) == 'table' and interaction.id
    return constants.DIGEST_INTERACTION .. shortHash(type(id) == 'string' and id or d)
  end
  if t == 'MESSAGE_CREATE' then return constants.DIGEST_MESSAGE .. shortHash(d) end
  return shortHash(t .. d)
end

-- Returns a function that says whether an event is appended to its stream now. That function also logs the event, or
-- holds it for later, if the phase requires it.
local function create(phase, oldShardCount, eventLogKey, heldEventsKey, overlapKey)
  -- A vacant old shard has no session, so only the new set receives the events of its guilds.
  local function isOldShardVacant(routingId)
    -- A positive routing id is the time part of a guild's id. Discord sends events without a guild to shard 0.
    local oldShard = 0
    if routingId > 0 then oldShard = routingId % oldShardCount end
    return redis.call('HEXISTS', overlapKey, 'vacant:' .. oldShard) == 1
  end

  local function logAndHold(isNewSet, routingId, digest, t, d, shard, s)
    local bytes = LOG_LINE_BYTES + (isNewSet and #d or 0)
    if redis.call('HINCRBY', overlapKey, 'room', -bytes) < 0 then return end
    local seconds, microseconds = unpack(redis.call('TIME'))
    local set = isNewSet and constants.LOGGED_NEW or constants.LOGGED_OLD
    -- '%f' writes a number with all its digits and no exponent.
    local line = string.format('%s %.0f %s %.3f', set, routingId, digest, seconds * 1e3 + microseconds / 1e3)
    redis.call('RPUSH', eventLogKey, line)
    if isNewSet then redis.call('RPUSH', heldEventsKey, cmsgpack.pack(t, d, shard, s, digest)) end
  end

  local function passesAfterSwitch(class, t, d, shard, s)
    local digest = digestOf(class, t, d)
    -- An event must not pass older ones that are still being released. Only an interaction cannot wait for that.
    if class ~= constants.CLASS_INTERACTION and redis.call('EXISTS', heldEventsKey) == 1 then
      redis.call('RPUSH', heldEventsKey, cmsgpack.pack(t, d, shard, s, digest))
      return false
    end
    return not duplicates.take(overlapKey, digest)
  end

  return function(isNewSet, class, routingId, t, d, shard, s)
    -- appends/record.ts describes the classes. Only one of the two sets produces an answer or a guild list, so these
    -- cannot be duplicates.
    if class == constants.CLASS_ANSWER or class == constants.CLASS_GUILD_LIST then return true end
    if class == constants.CLASS_SESSION then return not isNewSet end
    if isOldShardVacant(routingId) then return isNewSet end
    if phase == constants.STEP_SWITCHED then return isNewSet and passesAfterSwitch(class, t, d, shard, s) end
    if phase == constants.STEP_COMPARING then logAndHold(isNewSet, routingId, digestOf(class, t, d), t, d, shard, s) end
    return not isNewSet
  end
end

return { create = create }
