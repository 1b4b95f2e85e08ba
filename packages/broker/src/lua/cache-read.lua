#!lua flags=allow-oom
-- Gives the cache service its next batch: the entries after the cache cursor. If the cache wants none of them, this
-- script moves the cursor itself. It is atomic so that a holder whose lease has ended cannot move the cursor.
--
-- READY guild lists are not in the stream. They wait in a Redis list, and each names the entry that it must follow.
-- A batch stops at that entry. The next batch then holds only the guild list.
--
-- KEYS[1]  the events stream (keys.ts says what each key holds)
-- KEYS[2]  the readers hash, which holds each consumer group's fencing token and counts of lost entries
-- KEYS[3]  the partition's annotations
-- KEYS[4]  the partition's READY guild lists
-- ARGV[1]  the fencing token
-- ARGV[2]  the wanted event types as ' TYPE TYPE ', or '' for all
-- ARGV[3]  the channel that announces that the cache cursor has moved
--
-- Returns a CacheReadReply (streams/cache-scripts.ts), or {} if a newer lease has taken over.
local isBefore = require('lib/ids').isBefore
local checkTokenAndReadLosses = require('lib/fencing').checkTokenAndReadLosses
local readGroups = require('lib/groups').readGroups
local ensureGroup = require('lib/streams').ensureGroup
local entries = require('lib/entries')
local fieldsOf = entries.fieldsOf

local streamKey, readersKey, annotationsKey, guildListsKey = unpack(KEYS)
local token, wantedTypes, cursorChannel = unpack(ARGV)

-- A flat list with five values for each wanted entry: id, t, d, shard, s.
local wantedValues, valueCount = {}, 0
local VALUES_PER_ENTRY = 5
local isWantedByType = {}

-- Returns the size of the payload. An unwanted entry also counts toward the batch's limit, because Redis has read it.
local function addIfWanted(entry)
  local t, d, shard, s = fieldsOf(entry)
  if isWantedByType[t] == nil then
    isWantedByType[t] = wantedTypes == '' or string.find(wantedTypes, ' ' .. t .. ' ', 1, true) ~= nil
  end
  if isWantedByType[t] then
    wantedValues[valueCount + 1] = entry[1]
    wantedValues[valueCount + 2] = t
    wantedValues[valueCount + 3] = d
    wantedValues[valueCount + 4] = shard
    wantedValues[valueCount + 5] = s
    valueCount = valueCount + VALUES_PER_ENTRY
  end
  return #d
end

local isHolder, lostTotal, lostReported = checkTokenAndReadLosses(readersKey, constants.CACHE_GROUP, token)
if not isHolder then return {} end
local hasUnreportedLoss = lostTotal ~= lostReported

-- append.lua reads the wanted types, so that it wakes the cache only for these.
if redis.call('HGET', readersKey, constants.CACHE_TYPES_FIELD) ~= wantedTypes then
  redis.call('HSET', readersKey, constants.CACHE_TYPES_FIELD, wantedTypes)
end

local group = ensureGroup(streamKey, readGroups(streamKey), constants.CACHE_GROUP)
local guildList = redis.call('LINDEX', guildListsKey, 0)
local END_OF_STREAM, FIRST_WORD = '+', '^%S+'
local upToId = END_OF_STREAM
if guildList then
  -- A stored guild list begins with the id of the last entry that must be applied before it.
  upToId = string.match(guildList, FIRST_WORD) or END_OF_STREAM
end
local lastId, scannedCount, hasMore = group.cursor, 0, 0
if not guildList or isBefore(group.cursor, upToId) then
  lastId, scannedCount, hasMore = entries.scan(streamKey, group.cursor, upToId, addIfWanted)
end
local entriesRead = group.entriesRead + scannedCount

-- A flat list of ids and annotations. It is empty unless an earlier attempt at this batch has saved annotations.
local annotations = {}
if valueCount > 0 then
  local firstWantedId = wantedValues[1]
  -- An entry of the annotations stream is { id, { field, annotation } }.
  for i, entry in ipairs(redis.call('XRANGE', annotationsKey, firstWantedId, lastId)) do
    local id, annotation = entry[1], entry[2][2]
    annotations[2 * i - 1], annotations[2 * i] = id, annotation
  end
elseif scannedCount > 0 and not hasUnreportedLoss then
  -- The batch has no wanted entry and no loss to report. Moving the cursor here saves the cache a commit.
  redis.call('XGROUP', 'SETID', streamKey, constants.CACHE_GROUP, lastId, 'ENTRIESREAD', entriesRead)
  redis.call('PUBLISH', cursorChannel, '')
end

local guildListToApply = ''
if guildList then
  -- The cache must read again, either for this guild list or for what follows it.
  hasMore = 1
  -- The guild list is returned only when no entry is left before it.
  if scannedCount == 0 then guildListToApply = guildList end
end
return { lastId, entriesRead, hasMore, lostTotal, lostReported, guildListToApply, wantedValues, annotations }
