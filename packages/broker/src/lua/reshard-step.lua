#!lua flags=allow-oom
-- Takes one step of a reshard's overlap in one partition (see appends/overlap-step.ts). It is atomic so that each
-- append runs wholly before or wholly after the step.
--
-- KEYS[1]   the writers hash, which holds the state of the shards and of the reshard (keys.ts describes each key)
-- KEYS[2]   the event log
-- KEYS[3]   the held events
-- KEYS[4]   the overlap hash
-- ARGV[1]   the fencing token of the coordinator, which is the gateway that leads the reshard
-- ARGV[2]   the new generation
-- ARGV[3]   the old generation
-- ARGV[4]   the number of shards in the old generation
-- ARGV[5]   the step
-- ARGV[6…]  for `warm`: the ids of the vacant old shards, which are those without a session
--           for `comparing`: the number of bytes above which a round fails
--           for `round`: the number of the round that ends
--
-- Returns 'ok', 'lost' if the partition has not taken the step before this one, 'full' if it has stored too much, or
-- 'fenced' if a newer coordinator has taken over.
local reshard = require('lib/reshard')

local writersKey, eventLogKey, heldEventsKey, overlapKey = unpack(KEYS)
local token, newGeneration, oldGeneration, oldShardCount, step, stepValue = unpack(ARGV, 1, 6)
local FIRST_VACANT_SHARD_ARG = 6

local function warm()
  reshard.deleteOverlap(writersKey, eventLogKey, heldEventsKey, overlapKey)
  redis.call('HSETNX', writersKey, 'live', oldGeneration)
  for i = FIRST_VACANT_SHARD_ARG, #ARGV do redis.call('HSET', overlapKey, 'vacant:' .. ARGV[i], '') end
  reshard.setPhase(writersKey, step, newGeneration, oldShardCount)
  return 'ok'
end

local function beginComparing(maxBytes)
  redis.call('HSET', overlapKey, 'rounds', 0, 'room', 2 * maxBytes, 'margin', maxBytes)
  reshard.setPhase(writersKey, step, newGeneration, oldShardCount)
  return 'ok'
end

local function endRound(round)
  local rounds, room, margin = unpack(redis.call('HMGET', overlapKey, 'rounds', 'room', 'margin'))
  if not rounds or tonumber(rounds) < round - 1 then return 'lost' end
  if tonumber(room) < tonumber(margin) then return 'full' end
  if tonumber(rounds) < round then
    redis.call('HSET', overlapKey, 'rounds', round)
    redis.call('RPUSH', eventLogKey, step)
  end
  return 'ok'
end

local reshardState = reshard.checkTokenAndReadState(writersKey, token, newGeneration)
if not reshardState then return 'fenced' end
if reshardState.isDone then return 'ok' end

local phase = reshardState.phase
if step == constants.STEP_WARM then return warm() end
if step == phase then return 'ok' end
if step == constants.STEP_COMPARING and phase == constants.STEP_WARM then return beginComparing(tonumber(stepValue)) end
if step == constants.STEP_ROUND and phase == constants.STEP_COMPARING then return endRound(tonumber(stepValue)) end
return 'lost'
