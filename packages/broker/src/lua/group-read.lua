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
-- ARGV[7]  '1' to check the groups themselves instead of using the copies of their cursors, otherwise '0'
-- ARGV[8]  '1' if the previous batch was not full, otherwise '0'
--
-- Returns a batch (lib/batch-reply.lua) with a GroupReadHeader (streams/group-scripts.ts), or nil if a newer lease has
-- taken over.
local batch = require('lib/batch-reply')
local entries = require('lib/entries')
local toTable = require('lib/replies').toTable
local isBefore = require('lib/ids').isBefore
local checkTokenAndReadLosses = require('lib/fencing').checkTokenAndReadLosses
local cursors = require('lib/cursor-copies')
local isListed = require('lib/type-lists').isListed

local END_OF_STREAM, MIN_IDLE_MS = '+', '0'
-- The keys and arguments of the call that is running.
local streamKey, readersKey, annotationsKey
local groupName, token, kind, wantedTypes, lastReceivedId, highestReceivedId, isCaughtUp
-- While new entries are read: whether Redis may have lost recent writes, and the ids of the first attempts.
local mayRepeat
local firstAttemptIds, firstAttemptCount = {}, 0

-- Returns the size of the payload that was added.
local function addDelivery(id, attempt, t, d, shard, s)
  local payload = entries.limitPayload(d)
  batch.addEntry(id, attempt, t, payload, shard, s)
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
local function readPending(cursor)
  local pending = redis.call('XPENDING', streamKey, groupName, '(' .. lastReceivedId, '+', constants.MAX_READ_ENTRIES)
  local lastId, trimmedCount, bytes = cursor, 0, 0
  for _, item in ipairs(pending) do
    local id, consumer, _, deliveryCount = unpack(item)
    if not string.find(consumer, constants.FINISHING_CONSUMER_PREFIX, 1, true) then
      local entry = redis.call('XRANGE', streamKey, id, id)[1]
      if entry then
        -- If this holder owns the entry already, the reply of an earlier read was lost. That is not a new attempt.
        local attempt = deliveryCount
        if consumer ~= token then attempt = attempt + 1 end
        redis.call('XCLAIM', streamKey, groupName, token, MIN_IDLE_MS, id, 'RETRYCOUNT', attempt, 'JUSTID')
        bytes = bytes + addDelivery(id, attempt, entries.fieldsOf(entry))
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

local function deliverIfWanted(entry)
  local t, d, shard, s = entries.fieldsOf(entry)
  if not isListed(wantedTypes, t) then return #d end
  -- The names and values of t, d, shard and s fill the indexes 1 to 8. A fifth field's name has index 9.
  local id, isReplayed = entry[1], entry[2][9] == constants.REPLAYED_FIELD
  if isReplayed or (mayRepeat and not isBefore(highestReceivedId, id)) then
    -- Handlers may have run for this event before, so it is delivered as attempt 2.
    addDelivery(id, '2', t, d, shard, s)
    redis.call('XCLAIM', streamKey, groupName, token, MIN_IDLE_MS, id, 'RETRYCOUNT', '2', 'FORCE', 'JUSTID')
  else
    addDelivery(id, '1', t, d, shard, s)
    firstAttemptCount = firstAttemptCount + 1
    firstAttemptIds[firstAttemptCount] = id
  end
  return #d
end

-- Delivers the wanted entries after the group's cursor and up to `upToId`, and makes them pending.
-- Returns the last id that it looked at, and 1 if more entries may follow or else 0.
local function readNew(cursor, readBefore, lostTotal, upToId)
  if upToId ~= END_OF_STREAM and not isBefore(cursor, upToId) then return cursor, 0 end
  -- If the cursor is not where this holder left it, Redis may have lost recent writes (as in a failover).
  mayRepeat, firstAttemptCount = highestReceivedId ~= cursor, 0
  local lastId, count, hasMore = entries.scan(streamKey, cursor, upToId, deliverIfWanted, isCaughtUp)
  if count > 0 then cursors.move(streamKey, readersKey, groupName, token, lostTotal, lastId, readBefore + count) end
  if firstAttemptCount > 0 then
    -- The options follow the ids. FORCE makes an entry pending although XREADGROUP has never delivered it.
    local words, last = firstAttemptIds, firstAttemptCount
    words[last + 1], words[last + 2], words[last + 3], words[last + 4] = 'RETRYCOUNT', '1', 'FORCE', 'JUSTID'
    redis.call('XCLAIM', streamKey, groupName, token, MIN_IDLE_MS, unpack(words, 1, last + 4))
  end
  return lastId, hasMore
end

local function addAnnotations()
  local count = batch.countEntries()
  local firstId, lastId = batch.idAt(1), batch.idAt(count)
  local page = redis.call('XRANGE', annotationsKey, firstId, lastId, 'COUNT', constants.MAX_READ_ENTRIES)
  local isPageFull = #page == constants.MAX_READ_ENTRIES
  -- The page may have annotations of entries that were not wanted. Both lists are in the order of their ids.
  local nextOnPage = 1
  for number = 1, count do
    local id = batch.idAt(number)
    while page[nextOnPage] and isBefore(page[nextOnPage][1], id) do nextOnPage = nextOnPage + 1 end
    local entry = page[nextOnPage]
    -- Pending entries can be far apart, with more annotations between them than one page holds.
    if not entry and isPageFull then entry = redis.call('XRANGE', annotationsKey, id, id)[1] end
    if entry and entry[1] == id then batch.addAnnotation(entry) end
  end
end

return function(keys, args)
  streamKey, readersKey, annotationsKey = unpack(keys)
  groupName, token, kind, wantedTypes, lastReceivedId, highestReceivedId = unpack(args)
  local mayUseCopy = args[7] == '0'
  isCaughtUp = args[8] == '1'

  local isHolder, lostTotal, lostReported, copy = checkTokenAndReadLosses(readersKey, groupName, token)
  if not isHolder then return nil end
  -- This reply reports the new losses. Saving the count avoids a second report.
  if lostTotal > lostReported then redis.call('HSET', readersKey, 'lost-seen:' .. groupName, lostTotal) end

  batch.begin()
  local cursor, readBefore, pending = cursors.read(streamKey, readersKey, groupName, token, lostTotal, copy, mayUseCopy)
  local lastId, hasMore
  local lostUnfinished, pendingBefore, readAtMs = 0, 0, 0
  -- If the group's cursor is ahead of this holder, the entries between the two may still be pending.
  if isBefore(lastReceivedId, cursor) then
    lastId, lostUnfinished = readPending(cursor)
    hasMore = 1
  else
    -- Events are read only up to the cache cursor. Interactions do not wait for the cache.
    local upToId = kind == 'events' and cursors.readCacheCursor(streamKey, readersKey, mayUseCopy) or END_OF_STREAM
    lastId, hasMore = readNew(cursor, readBefore, lostTotal, upToId)
    pendingBefore = pending or 0
  end

  if batch.countEntries() > 0 and kind == 'events' then
    addAnnotations()
  elseif batch.countEntries() > 0 then
    local seconds, microseconds = unpack(redis.call('TIME'))
    readAtMs = seconds * 1000 + microseconds / 1000
  end
  local highestId = isBefore(highestReceivedId, lastId) and lastId or highestReceivedId
  local lost = lostTotal - lostReported + lostUnfinished
  return batch.finish({ lastId, highestId, hasMore, lost, lostUnfinished, readAtMs, pendingBefore })
end
