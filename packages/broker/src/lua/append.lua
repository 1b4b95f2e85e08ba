#!lua
-- Appends one batch of events to a partition. It is atomic so that each shard's stored position always matches the
-- events in the streams. It is safe to repeat, because it skips events at or below the stored position.
--
-- KEYS[1]   the events stream (keys.ts says what each key holds)
-- KEYS[2]   the interactions stream
-- KEYS[3]   the READY guild lists
-- KEYS[4]   the writers hash, which holds each shard's fencing token, position and resume state
-- KEYS[5]   the event log of a reshard (appends/overlap-step.ts explains this key and the next two)
-- KEYS[6]   the held events of a reshard
-- KEYS[7]   the overlap hash of a reshard
-- ARGV[1]   the channel that announces new events to the cache, or '' if the caller announces them later
-- ARGV[2]   the channel that announces new interactions
-- ARGV[3]   the events, as binary records (appends/record.ts)
-- ARGV[4…]  eight values for each segment. A segment is one shard's part of the batch:
--             generation, shard id, fencing token,
--             1 if the shard's set is on standby (it waits to take over in a reshard) or else 0,
--             the position that the segment continues from, the position that it reaches,
--             a new resume state or '',
--             the position up to which an earlier writer has sent this shard's events
--
-- Returns 1 if a reshard is under way or else 0, and then an AppendResult (appends/append-result.ts) for each segment.
local wake = require('lib/wake').wake
local overlapFilter = require('lib/overlap-filter')

local FIRST_SEGMENT_ARG, ARGS_PER_SEGMENT = 4, 8
-- Lua's stack limits how many values `unpack` can return.
local MAX_VALUES_PER_CALL = 1000
local call = redis.call

-- The variables below belong to the call that is running. The lists are reused, which saves allocating memory.
local eventsKey, interactionsKey, guildListsKey, writersKey, eventLogKey, heldEventsKey, overlapKey
-- Without a reshard, the last three are nil.
local liveGeneration, phase, newGeneration, oldShardCount
-- What is known about each segment, by segment number. A segment that was refused has no stored position.
local shardOf, storedPositionOf, sentBeforeOf, isNewSetOf = {}, {}, {}, {}
-- The fields of the writers hash that a call reads: two for the partition, and then the position of each segment.
local writerFields, FIELDS_BEFORE_POSITIONS = { 'live', 'reshard' }, 2
local storedValues
-- The fields and values to set in the writers hash, after the events have been appended.
local writerUpdates, updateCount = {}, 0

local function addWriterUpdate(field, value)
  writerUpdates[updateCount + 1], writerUpdates[updateCount + 2] = field, value
  updateCount = updateCount + 2
end

-- Decides whether a segment is accepted, and returns its AppendResult.
local function checkSegment(number, generation, shard, token, standbyFlag, from, through, resumeState, sentBefore)
  storedPositionOf[number] = false
  local positionField = writerFields[FIELDS_BEFORE_POSITIONS + number]
  -- The field holds "<fencing token> <position>". A shard that has never written starts with 0 for both.
  local tokenAndPosition = storedValues[FIELDS_BEFORE_POSITIONS + number] or '0 0'
  local storedToken, storedPosition = string.match(tokenAndPosition, '(%d+) (%d+)')
  storedPosition = tonumber(storedPosition)
  local isStandby, generationsAhead = standbyFlag == '1', generation - liveGeneration

  if tonumber(storedToken) > tonumber(token) then return constants.RESULT_FENCED end
  if generationsAhead < 0 then return constants.RESULT_RETIRED end
  -- If this set is on standby but the partition does not expect it, then its reshard was cancelled.
  if generationsAhead > 0 and isStandby and generation ~= newGeneration then return constants.RESULT_RETIRED end
  if storedPosition < tonumber(from) then return constants.RESULT_BEHIND end

  -- A later generation that is not on standby has taken over, although the partition has no record of that yet.
  if generationsAhead > 0 and not isStandby then
    liveGeneration = tonumber(generation)
    call('HSET', writersKey, 'live', generation)
    if phase and tonumber(newGeneration) <= liveGeneration then
      phase, newGeneration = nil, nil
      call('HDEL', writersKey, 'reshard')
    end
  end

  shardOf[number] = shard
  storedPositionOf[number] = storedPosition
  sentBeforeOf[number] = tonumber(sentBefore)
  isNewSetOf[number] = generation == newGeneration
  if tonumber(through) > storedPosition then addWriterUpdate(positionField, token .. ' ' .. through) end
  if resumeState ~= '' then
    addWriterUpdate(constants.RESUME_STATE_FIELD_PREFIX .. generation .. ':' .. shard, resumeState)
  end
  return constants.RESULT_STORED
end

-- Saves a READY guild list with the id of the newest entry, so that the cache applies it in order with the events.
local function addGuildList(json)
  local newestEntry = call('XREVRANGE', eventsKey, '+', '-', 'COUNT', 1)[1]
  local seconds, microseconds = unpack(call('TIME'))
  local nowMs = seconds * 1000 + math.floor(microseconds / 1000)
  local newestId = '0-0'
  if newestEntry then newestId = newestEntry[1] end
  -- An item is "<id> <Unix milliseconds> <JSON>". '%.0f' writes a number with all its digits and no exponent.
  call('RPUSH', guildListsKey, string.format('%s %.0f ', newestId, nowMs) .. json)
  call('LTRIM', guildListsKey, -constants.MAX_GUILD_LISTS, -1)
end

-- Appends the records of the accepted segments. `passesOverlap` exists only during a reshard. It says whether to append
-- an event. Returns whether the cache has anything new to read, and whether there were interactions.
--
-- The loop runs for every event of the bot. It is not split up, because a function call for each event slows it down.
local function appendRecords(records, passesOverlap)
  local hasEvents, hasInteractions = false, false
  local offset, size, readRecord = 1, #records, struct.unpack
  while offset <= size do
    local segment, class, position, routingId, t, s, d
    segment, class, position, routingId, t, s, d, offset = readRecord(constants.RECORD_FORMAT, records, offset)
    local storedPosition, shard = storedPositionOf[segment], shardOf[segment]
    local isUnstored = storedPosition and position > storedPosition
    if isUnstored and (not passesOverlap or passesOverlap(isNewSetOf[segment], class, routingId, t, d, shard, s)) then
      if class == constants.CLASS_GUILD_LIST then
        addGuildList(d)
        hasEvents = true
      else
        local isInteraction = class == constants.CLASS_INTERACTION
        local streamKey = isInteraction and interactionsKey or eventsKey
        -- An event that an earlier writer has sent is marked as replayed, because handlers may have run for it.
        if position > sentBeforeOf[segment] then
          call('XADD', streamKey, '*', 't', t, 'd', d, 'shard', shard, 's', s)
        else
          call('XADD', streamKey, '*', 't', t, 'd', d, 'shard', shard, 's', s, constants.REPLAYED_FIELD, 1)
        end
        if isInteraction then hasInteractions = true else hasEvents = true end
      end
    end
  end
  return hasEvents, hasInteractions
end

return function(keys, args)
  eventsKey, interactionsKey, guildListsKey, writersKey, eventLogKey, heldEventsKey, overlapKey = unpack(keys)
  local eventsChannel, interactionsChannel, records = unpack(args, 1, 3)
  local fieldCount = FIELDS_BEFORE_POSITIONS
  for firstArg = FIRST_SEGMENT_ARG, #args, ARGS_PER_SEGMENT do
    fieldCount = fieldCount + 1
    writerFields[fieldCount] = constants.POSITION_FIELD_PREFIX .. args[firstArg] .. ':' .. args[firstArg + 1]
  end
  storedValues = call('HMGET', writersKey, unpack(writerFields, 1, fieldCount))
  liveGeneration, updateCount = tonumber(storedValues[1] or 0), 0
  -- A reshard is stored as "<phase> <new generation> <old shard count>".
  phase, newGeneration, oldShardCount = string.match(storedValues[2] or '', '(%a+) (%d+) (%d+)')

  local reply = { phase and 1 or 0 }
  for firstArg = FIRST_SEGMENT_ARG, #args, ARGS_PER_SEGMENT do
    local number = #reply
    reply[number + 1] = checkSegment(number, unpack(args, firstArg, firstArg + ARGS_PER_SEGMENT - 1))
  end

  local passesOverlap = phase and overlapFilter.create(phase, oldShardCount, eventLogKey, heldEventsKey, overlapKey)
  local hasEvents, hasInteractions = appendRecords(records, passesOverlap)
  for first = 1, updateCount, MAX_VALUES_PER_CALL do
    call('HSET', writersKey, unpack(writerUpdates, first, math.min(first + MAX_VALUES_PER_CALL - 1, updateCount)))
  end
  if hasEvents and eventsChannel ~= '' then wake(eventsChannel) end
  if hasInteractions then wake(interactionsChannel) end
  return reply
end
