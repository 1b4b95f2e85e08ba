#!lua
-- Appends one batch of events to a partition. It is atomic so that each shard's stored position always matches the
-- events in the streams. It is safe to repeat, because it skips events at or below the stored position.
--
-- KEYS[1]   the events stream (keys.ts says what each key holds)
-- KEYS[2]   the interactions stream
-- KEYS[3]   the READY guild lists
-- KEYS[4]   the readers hash, which holds the event types that the cache wants
-- KEYS[5]   the writers hash, which holds each shard's fencing token, position and resume state
-- KEYS[6]   the event log of a reshard (appends/overlap-step.ts explains this key and the next two)
-- KEYS[7]   the held events of a reshard
-- KEYS[8]   the overlap hash of a reshard
-- ARGV[1]   the channel that announces new events to the cache
-- ARGV[2]   the channel that announces new interactions
-- ARGV[3]   the channel that announces that the cache cursor has moved
-- ARGV[4]   the events, as binary records (appends/record.ts)
-- ARGV[5…]  eight values for each segment. A segment is one shard's part of the batch:
--             generation, shard id, fencing token,
--             1 if the shard's set is on standby (it waits to take over in a reshard) or else 0,
--             the position that the segment continues from, the position that it reaches,
--             a new resume state or '',
--             the position up to which an earlier writer has sent this shard's events
--
-- Returns an AppendResult (appends/append-result.ts) for each segment.
local readGroups = require('lib/groups').readGroups
local overlapFilter = require('lib/overlap-filter')

local eventsKey, interactionsKey, guildListsKey, readersKey, writersKey, eventLogKey, heldEventsKey, overlapKey =
  unpack(KEYS)
local eventsChannel, interactionsChannel, cursorChannel, records = unpack(ARGV, 1, 4)
local FIRST_SEGMENT_ARG, ARGS_PER_SEGMENT = 5, 8

local call = redis.call
local stored = call('HMGET', writersKey, 'live', 'reshard')
local liveGeneration = tonumber(stored[1] or 0)
-- A reshard is stored as "<phase> <new generation> <old shard count>". Without a reshard, these three are nil.
local phase, newGeneration, oldShardCount = string.match(stored[2] or '', '(%a+) (%d+) (%d+)')

-- What is known about each accepted segment, by segment number. Four lists cost less than a table for each segment.
local shardOf, storedPositionOf, sentBeforeOf, isNewSetOf = {}, {}, {}, {}
-- The fields and values to set in the writers hash, after the events have been appended.
local writerUpdates = {}

-- Decides whether a segment is accepted, and returns its AppendResult.
local function checkSegment(number, generation, shard, token, standbyFlag, from, through, resumeState, sentBefore)
  local writerName = generation .. ':' .. shard
  local positionField = constants.POSITION_FIELD_PREFIX .. writerName
  -- The field holds "<fencing token> <position>". A shard that has never written starts with 0 for both.
  local tokenAndPosition = call('HGET', writersKey, positionField) or '0 0'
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
  if generation == newGeneration then isNewSetOf[number] = true end
  if tonumber(through) > storedPosition then
    writerUpdates[#writerUpdates + 1] = positionField
    writerUpdates[#writerUpdates + 1] = token .. ' ' .. through
  end
  if resumeState ~= '' then
    writerUpdates[#writerUpdates + 1] = constants.RESUME_STATE_FIELD_PREFIX .. writerName
    writerUpdates[#writerUpdates + 1] = resumeState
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

-- Appends the records of the accepted segments. `cacheTypes` lists the event types that the cache wants, as
-- ' TYPE TYPE ', or is '' for all. `passesOverlap` exists only during a reshard. It says whether to append an event.
-- Returns the first id, the last id and the count of the new entries in the events stream, whether the cache has
-- anything to do, and whether there were interactions.
--
-- The loop runs for every event of the bot. It is not split up, because a function call for each event slows it down.
local function appendRecords(cacheTypes, passesOverlap)
  local firstId, lastId, eventCount, hasWorkForCache, hasInteractions = nil, nil, 0, false, false
  local offset, size, readRecord = 1, #records, struct.unpack
  while offset <= size do
    local segment, class, position, routingId, t, s, d
    segment, class, position, routingId, t, s, d, offset = readRecord(constants.RECORD_FORMAT, records, offset)
    -- A segment that was refused has no stored position, so all its events are skipped.
    local storedPosition, shard = storedPositionOf[segment], shardOf[segment]
    local isUnstored = storedPosition and position > storedPosition
    if isUnstored and (not passesOverlap or passesOverlap(isNewSetOf[segment], class, routingId, t, d, shard, s)) then
      if class == constants.CLASS_GUILD_LIST then
        addGuildList(d)
        hasWorkForCache = true
      else
        local isInteraction = class == constants.CLASS_INTERACTION
        local streamKey = isInteraction and interactionsKey or eventsKey
        local id
        -- An event that an earlier writer has sent is marked as replayed, because handlers may have run for it.
        if position > sentBeforeOf[segment] then
          id = call('XADD', streamKey, '*', 't', t, 'd', d, 'shard', shard, 's', s)
        else
          id = call('XADD', streamKey, '*', 't', t, 'd', d, 'shard', shard, 's', s, constants.REPLAYED_FIELD, 1)
        end
        if isInteraction then
          hasInteractions = true
        else
          firstId, lastId, eventCount = firstId or id, id, eventCount + 1
          hasWorkForCache = hasWorkForCache or cacheTypes == '' or string.find(cacheTypes, ' ' .. t .. ' ', 1, true)
        end
      end
    end
  end
  return firstId, lastId, eventCount, hasWorkForCache, hasInteractions
end

-- The cache does not want most events. If it has read everything before this batch, the cache cursor can move past
-- the batch here, and the cache does not have to wake up. Returns whether the cursor has moved.
local function tryMoveCacheCursor(firstId, lastId, eventCount)
  local cache = readGroups(eventsKey)[constants.CACHE_GROUP]
  if not (cache and cache.entriesRead) then return false end
  -- A '(' before an id leaves that id out of the range.
  local unreadEntry = call('XRANGE', eventsKey, '(' .. cache.cursor, '(' .. firstId, 'COUNT', 1)[1]
  if unreadEntry then return false end
  call('XGROUP', 'SETID', eventsKey, constants.CACHE_GROUP, lastId, 'ENTRIESREAD', cache.entriesRead + eventCount)
  return true
end

local results = {}
for firstArg = FIRST_SEGMENT_ARG, #ARGV, ARGS_PER_SEGMENT do
  local number = #results + 1
  results[number] = checkSegment(number, unpack(ARGV, firstArg, firstArg + ARGS_PER_SEGMENT - 1))
end

local cacheTypes = call('HGET', readersKey, constants.CACHE_TYPES_FIELD) or ''
local passesOverlap = phase and overlapFilter.create(phase, oldShardCount, eventLogKey, heldEventsKey, overlapKey)
local firstId, lastId, eventCount, hasWorkForCache, hasInteractions = appendRecords(cacheTypes, passesOverlap)

-- Lua's stack limits how many values `unpack` can return.
local MAX_VALUES_PER_CALL = 1000
for first = 1, #writerUpdates, MAX_VALUES_PER_CALL do
  local last = math.min(first + MAX_VALUES_PER_CALL - 1, #writerUpdates)
  call('HSET', writersKey, unpack(writerUpdates, first, last))
end

if hasWorkForCache then
  call('PUBLISH', eventsChannel, '')
elseif eventCount > 0 then
  local hasCursorMoved = tryMoveCacheCursor(firstId, lastId, eventCount)
  if hasCursorMoved then
    call('PUBLISH', cursorChannel, '')
  else
    call('PUBLISH', eventsChannel, '')
  end
end
if hasInteractions then call('PUBLISH', interactionsChannel, '') end
return results
