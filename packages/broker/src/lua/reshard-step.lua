#!lua flags=allow-oom
-- Takes one step of a reshard's overlap in one partition (see appends/overlap-step.ts). It is atomic so that each
-- append runs wholly before or wholly after the step.
--
-- KEYS[1]   the writers hash, which holds the state of the shards and of the reshard (keys.ts describes each key)
-- KEYS[2]   the event log
-- KEYS[3]   the held events
-- KEYS[4]   the overlap hash
-- KEYS[5]   the interactions stream
-- ARGV[1]   the fencing token of the coordinator, which is the gateway that leads the reshard
-- ARGV[2]   the new generation
-- ARGV[3]   the old generation
-- ARGV[4]   the number of shards in the old generation
-- ARGV[5]   the step
-- ARGV[6]   the channel that announces new interactions
-- ARGV[7…]  only for the first step: the ids of the vacant old shards, which are those without a session
--
-- Returns 'ok', 'lost' if the partition is not in the phase that this step follows, or 'fenced' if a newer
-- coordinator has taken over.
local reshard = require('lib/reshard')

local writersKey, eventLogKey, heldEventsKey, overlapKey, interactionsKey = unpack(KEYS)
local token, newGeneration, oldGeneration, oldShardCount, step, interactionsChannel = unpack(ARGV, 1, 6)
local FIRST_VACANT_SHARD_ARG = 7

local PHASE_BEFORE = {
  [constants.STEP_LOGGING] = constants.STEP_WARM,
  [constants.STEP_HOLDING] = constants.STEP_LOGGING,
  [constants.STEP_OLD_BOUNDARY] = constants.STEP_HOLDING,
  [constants.STEP_NEW_BOUNDARY] = constants.STEP_HOLDING,
  [constants.STEP_FROZEN] = constants.STEP_HOLDING,
}

local function restartOverlap()
  reshard.deleteOverlap(writersKey, eventLogKey, heldEventsKey, overlapKey)
  redis.call('HSETNX', writersKey, 'live', oldGeneration)
  for i = FIRST_VACANT_SHARD_ARG, #ARGV do redis.call('HSET', overlapKey, 'vacant:' .. ARGV[i], '') end
end

-- Appends the interactions that only the new set has received, because the old set's copies are dropped from now on.
local function appendHeldInteractions()
  local interactions = {}
  for _, packed in ipairs(redis.call('HVALS', overlapKey)) do
    -- The other fields of the hash hold ''. They mark a vacant shard, or an interaction that has been appended.
    if packed ~= '' then
      local t, d, shard, s = cmsgpack.unpack(packed)
      interactions[#interactions + 1] = { t = t, d = d, shard = shard, s = s }
    end
  end
  table.sort(interactions, function(a, b) return tonumber(a.s) < tonumber(b.s) end)
  for _, held in ipairs(interactions) do
    redis.call('XADD', interactionsKey, '*', 't', held.t, 'd', held.d, 'shard', held.shard, 's', held.s)
  end
  redis.call('PUBLISH', interactionsChannel, '')
end

local reshardState = reshard.checkTokenAndReadState(writersKey, token, newGeneration)
if not reshardState then return 'fenced' end
if reshardState.isDone then return 'ok' end

if step == constants.STEP_WARM then
  restartOverlap()
elseif reshardState.phase == step then
  return 'ok'
elseif reshardState.phase ~= PHASE_BEFORE[step] then
  return 'lost'
elseif step == constants.STEP_FROZEN then
  appendHeldInteractions()
end

if step == constants.STEP_OLD_BOUNDARY or step == constants.STEP_NEW_BOUNDARY then
  redis.call('RPUSH', eventLogKey, step)
else
  redis.call('HSET', writersKey, 'reshard', step .. ' ' .. newGeneration .. ' ' .. oldShardCount)
end
return 'ok'
