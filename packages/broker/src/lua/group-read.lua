#!lua flags=allow-oom
-- Gives a consumer group its next batch: first the entries that earlier holders left pending, then new entries. It
-- replaces XREADGROUP, which can neither check a fencing token nor stop at the cache cursor.
--
-- KEYS[1]  the stream (keys.ts says what each key holds)
-- KEYS[2]  the readers hash, which holds each consumer group's fencing token and counts of lost entries
-- KEYS[3]  the partition's annotations
-- ARGV[1]  the consumer group
-- ARGV[2]  the fencing token, which is also this holder's consumer name
-- ARGV[3]  the kind of stream: 'events' or 'interactions'
-- ARGV[4]  the wanted event types as ' TYPE TYPE ', or '' for all
-- ARGV[5]  the last id of this holder's previous read
-- ARGV[6]  the highest id that this holder has ever received
--
-- Returns a GroupReadReply (streams/group-scripts.ts), or {} if a newer lease has taken over.
local toTable = require('lib/replies').toTable
local isBefore = require('lib/ids').isBefore
local checkTokenAndReadLosses = require('lib/fencing').checkTokenAndReadLosses
local readGroups = require('lib/groups').readGroups
local ensureGroup = require('lib/streams').ensureGroup
local entries = require('lib/entries')
local fieldsOf, limitPayload = entries.fieldsOf, entries.limitPayload

local streamKey, readersKey, annotationsKey = unpack(KEYS)
local groupName, token, kind, wantedTypes, lastReceivedId, highestReceivedId = unpack(ARGV)

-- A flat list with seven values for each entry: id, t, d, shard, s, annotation, attempt.
local deliveries, valueCount = {}, 0
local VALUES_PER_ENTRY, ANNOTATION_OFFSET = 7, 5
local END_OF_STREAM, MIN_IDLE_MS = '+', 0

-- Returns the size of the payload that was added.
local function addDelivery(id, attempt, t, d, shard, s)
  local payload = limitPayload(d)
  deliveries[valueCount + 1] = id
  deliveries[valueCount + 2] = t
  deliveries[valueCount + 3] = payload
  deliveries[valueCount + 4] = shard
  deliveries[valueCount + 5] = s
  deliveries[valueCount + 6] = '' -- addAnnotations fills this in.
  deliveries[valueCount + 7] = attempt
  valueCount = valueCount + VALUES_PER_ENTRY
  return #payload
end

-- Each holder has a consumer of its own, so the consumers of earlier holders would pile up.
local function deleteEmptyConsumers()
  for _, fields in ipairs(redis.call('XINFO', 'CONSUMERS', streamKey, groupName)) do
    local consumer = toTable(fields)
    if consumer.pending == 0 then redis.call('XGROUP', 'DELCONSUMER', streamKey, groupName, consumer.name) end
  end
end

-- Claims and delivers the pending entries that this holder has not received. It skips those that an earlier holder is
-- still running. Returns the last id that it looked at, and how many pending entries had been trimmed from the stream.
local function readPending(group)
  local pending = redis.call('XPENDING', streamKey, groupName, '(' .. lastReceivedId, '+', constants.MAX_READ_ENTRIES)
  local lastId, trimmedCount, bytes = group.cursor, 0, 0
  for _, item in ipairs(pending) do
    local id, consumer, _, deliveryCount = unpack(item)
    if not string.find(consumer, constants.FINISHING_CONSUMER_PREFIX, 1, true) then
      local entry = redis.call('XRANGE', streamKey, id, id)[1]
      if entry then
        -- If this holder owns the entry already, the reply of an earlier read was lost. That is not a new attempt.
        local attempt = deliveryCount
        if consumer ~= token then attempt = attempt + 1 end
        redis.call('XCLAIM', streamKey, groupName, token, MIN_IDLE_MS, id, 'RETRYCOUNT', attempt, 'JUSTID')
        bytes = bytes + addDelivery(id, attempt, fieldsOf(entry))
      else
        trimmedCount = trimmedCount + redis.call('XACK', streamKey, groupName, id)
      end
    end
    lastId = id
    if bytes >= constants.MAX_READ_BYTES then break end
  end
  if #pending == 0 then deleteEmptyConsumers() end
  return lastId, trimmedCount
end

-- Delivers the wanted entries after the group's cursor and up to `upToId`, and makes them pending.
-- Returns the last id that it looked at, and 1 if more entries may follow or else 0.
local function readNew(group, upToId)
  if upToId ~= END_OF_STREAM and not isBefore(group.cursor, upToId) then return group.cursor, 0 end
  -- If the cursor is not where this holder left it, Redis may have lost recent writes (as in a failover).
  local mayRepeat = highestReceivedId ~= group.cursor
  -- The ids of all first attempts are added to this command.
  local claimCommand = { 'XCLAIM', streamKey, groupName, token, MIN_IDLE_MS }
  local lengthWithoutIds = #claimCommand

  local lastId, count, hasMore = entries.scan(streamKey, group.cursor, upToId, function(entry)
    local t, d, shard, s = fieldsOf(entry)
    if wantedTypes == '' or string.find(wantedTypes, ' ' .. t .. ' ', 1, true) then
      -- The names and values of t, d, shard and s fill the indexes 1 to 8. A fifth field's name has index 9.
      local id, isReplayed = entry[1], entry[2][9] == constants.REPLAYED_FIELD
      local mayHaveRun = isReplayed or (mayRepeat and not isBefore(highestReceivedId, id))
      if mayHaveRun then
        -- Handlers may have run for this event before, so it is delivered as attempt 2.
        addDelivery(id, 2, t, d, shard, s)
        redis.call('XCLAIM', streamKey, groupName, token, MIN_IDLE_MS, id, 'RETRYCOUNT', 2, 'FORCE', 'JUSTID')
      else
        addDelivery(id, 1, t, d, shard, s)
        claimCommand[#claimCommand + 1] = id
      end
    end
    return #d
  end)

  if count > 0 then
    redis.call('XGROUP', 'SETID', streamKey, groupName, lastId, 'ENTRIESREAD', group.entriesRead + count)
  end
  local lengthWithIds = #claimCommand
  if lengthWithIds > lengthWithoutIds then
    -- FORCE makes an entry pending although XREADGROUP has never delivered it.
    claimCommand[lengthWithIds + 1], claimCommand[lengthWithIds + 2] = 'RETRYCOUNT', 1
    claimCommand[lengthWithIds + 3], claimCommand[lengthWithIds + 4] = 'FORCE', 'JUSTID'
    redis.call(unpack(claimCommand))
  end
  return lastId, hasMore
end

-- An entry of the annotations stream is { id, { field, annotation } }.
local function addAnnotations()
  local firstId, lastId = deliveries[1], deliveries[valueCount - VALUES_PER_ENTRY + 1]
  local page = redis.call('XRANGE', annotationsKey, firstId, lastId, 'COUNT', constants.MAX_READ_ENTRIES)
  -- Pending entries can be far apart, with more annotations between them than one page holds.
  local isPageFull = #page == constants.MAX_READ_ENTRIES
  local annotationById = {}
  for _, entry in ipairs(page) do annotationById[entry[1]] = entry[2][2] end
  for start = 1, valueCount, VALUES_PER_ENTRY do
    local id = deliveries[start]
    local annotation = annotationById[id]
    if not annotation and isPageFull then
      local entry = redis.call('XRANGE', annotationsKey, id, id)[1]
      annotation = entry and entry[2][2]
    end
    if annotation then deliveries[start + ANNOTATION_OFFSET] = annotation end
  end
end

local isHolder, lostTotal, lostReported = checkTokenAndReadLosses(readersKey, groupName, token)
if not isHolder then return {} end
-- This reply reports the new losses. Saving the count avoids a second report.
if lostTotal > lostReported then redis.call('HSET', readersKey, 'lost-seen:' .. groupName, lostTotal) end

local groups = readGroups(streamKey)
local group = ensureGroup(streamKey, groups, groupName)
local lastId, hasMore
local lostUnfinished, pendingBefore, readAtMs = 0, 0, 0
-- If the group's cursor is ahead of this holder, the entries between the two may still be pending.
if isBefore(lastReceivedId, group.cursor) then
  lastId, lostUnfinished = readPending(group)
  hasMore = 1
else
  -- Events are read only up to the cache cursor. Interactions do not wait for the cache.
  local upToId = END_OF_STREAM
  if kind == 'events' then
    local cache = groups[constants.CACHE_GROUP]
    upToId = cache and cache.cursor or '0-0'
  end
  lastId, hasMore = readNew(group, upToId)
  pendingBefore = group.pending
end

if valueCount > 0 and kind == 'events' then
  addAnnotations()
elseif valueCount > 0 then
  local seconds, microseconds = unpack(redis.call('TIME'))
  readAtMs = seconds * 1000 + microseconds / 1000
end
local highestId = highestReceivedId
if isBefore(highestId, lastId) then highestId = lastId end
local lost = lostTotal - lostReported + lostUnfinished
return { lastId, highestId, hasMore, lost, lostUnfinished, readAtMs, pendingBefore, deliveries }
