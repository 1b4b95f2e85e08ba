#!lua flags=allow-oom
-- Switches one partition from the old set of shards to the new set (see appends/overlap-step.ts), and appends the held
-- events that the old set has not appended. It is atomic so that no event falls between the two sets. Unless many
-- events are held, one call does all of this, and so no event waits.
--
-- KEYS[1]  the writers hash, which holds the state of the shards and of the reshard (keys.ts describes each key)
-- KEYS[2]  the event log
-- KEYS[3]  the held events
-- KEYS[4]  the overlap hash
-- KEYS[5]  the events stream
-- KEYS[6]  the interactions stream
-- ARGV[1]  the fencing token of the coordinator, which is the gateway that leads the reshard
-- ARGV[2]  the new generation
-- ARGV[3]  the number of shards in the old generation
-- ARGV[4]  the channel that announces new events
-- ARGV[5]  the channel that announces new interactions
-- The other arguments are an Alignment (appends/align.ts). They are needed only for the switch itself:
-- ARGV[6]  the number of lines of the event log that it was made from
-- ARGV[7]  the last of those lines
-- ARGV[8]  how many held events to drop from the start of the list
-- ARGV[9]  the number of guilds that could not be aligned
-- ARGV[10] the digests of the other duplicates, with spaces between them
--
-- Returns the number of unaligned guilds and the number of duplicates that the new set has yet to bring. Or it returns
-- 'undecided' if it needs an Alignment, 'more' if it must run again, 'lost' if the partition has no complete record of
-- the overlap, or 'fenced' if a newer coordinator has taken over.
local duplicates = require('lib/duplicates')
local reshard = require('lib/reshard')

local writersKey, eventLogKey, heldEventsKey, overlapKey, eventsKey, interactionsKey = unpack(KEYS)
local token, newGeneration, oldShardCount, eventsChannel, interactionsChannel = unpack(ARGV, 1, 5)
local lineCount, lastLine, dropCount, unalignedCount, digests = unpack(ARGV, 6, 10)

-- These limits keep one call from blocking Redis for long.
local MAX_EVENTS, MAX_BYTES = 1000, 1e6

local function switch()
  for digest in string.gmatch(digests, '%S+') do duplicates.expect(overlapKey, digest) end
  -- The old set went on while the coordinator aligned the log. The new set has those events too, or will get them.
  local unaligned = tonumber(unalignedCount)
  for _, line in ipairs(redis.call('LRANGE', eventLogKey, lineCount, -1)) do
    local set, digest = string.match(line, '^(%a+) %S+ (%S+)')
    if set == constants.LOGGED_OLD then
      duplicates.expect(overlapKey, digest)
    elseif set ~= constants.LOGGED_NEW then
      -- A gateway of an earlier release wrote this line.
      unaligned = math.max(unaligned, 1)
    end
  end
  redis.call('LTRIM', heldEventsKey, dropCount, -1)
  redis.call('UNLINK', eventLogKey)
  redis.call('HSET', overlapKey, 'unaligned', unaligned)
  reshard.setPhase(writersKey, constants.STEP_SWITCHED, newGeneration, oldShardCount)
end

-- Returns whether held events remain.
local function releaseHeldEvents()
  local bytes, channels = 0, {}
  for _ = 1, MAX_EVENTS do
    local packed = bytes <= MAX_BYTES and redis.call('LPOP', heldEventsKey)
    if not packed then break end
    bytes = bytes + #packed
    local t, d, shard, s, digest = cmsgpack.unpack(packed)
    -- An event that a gateway of an earlier release has held has no digest.
    digest = digest or ''
    if not duplicates.take(overlapKey, digest) then
      local isInteraction = string.sub(digest, 1, 1) == constants.DIGEST_INTERACTION
      redis.call('XADD', isInteraction and interactionsKey or eventsKey, '*', 't', t, 'd', d, 'shard', shard, 's', s)
      channels[isInteraction and interactionsChannel or eventsChannel] = true
    end
  end
  for channel in pairs(channels) do redis.call('PUBLISH', channel, '') end
  return redis.call('EXISTS', heldEventsKey) == 1
end

local reshardState = reshard.checkTokenAndReadState(writersKey, token, newGeneration)
if not reshardState then return 'fenced' end
if reshardState.isDone then return { 0, 0 } end

if reshardState.phase == constants.STEP_COMPARING then
  if tonumber(redis.call('HGET', overlapKey, 'room') or -1) < 0 then return 'lost' end
  -- The log can differ from what the coordinator has read, if Redis lost recent writes (as in a failover).
  if not lineCount or (redis.call('LINDEX', eventLogKey, lineCount - 1) or '') ~= lastLine then return 'undecided' end
  switch()
elseif reshardState.phase ~= constants.STEP_SWITCHED then
  return 'lost'
end

if releaseHeldEvents() then return 'more' end
local unaligned, awaited = unpack(redis.call('HMGET', overlapKey, 'unaligned', 'awaited'))
-- If the count is missing, a gateway of an earlier release began this phase.
if not unaligned then return 'lost' end
return { tonumber(unaligned), tonumber(awaited or 0) }
