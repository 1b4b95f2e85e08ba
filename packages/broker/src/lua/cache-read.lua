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
-- ARGV[4]  '1' to check the group itself instead of using the copy of its cursor, otherwise '0'
-- ARGV[5]  '1' if the previous batch was not full, otherwise '0'
--
-- Returns a batch (lib/batch-reply.lua) with a CacheReadHeader (streams/cache-scripts.ts), or nil if a newer lease has
-- taken over.
local batch = require('lib/batch-reply')
local entries = require('lib/entries')
local isBefore = require('lib/ids').isBefore
local checkTokenAndReadLosses = require('lib/fencing').checkTokenAndReadLosses
local cursors = require('lib/cursor-copies')
local isListed = require('lib/type-lists').isListed
local wake = require('lib/wake').wake

local GROUP, END_OF_STREAM, FIRST_WORD = constants.CACHE_GROUP, '+', '^%S+'
-- The arguments of the call that is running.
local wantedTypes, isCaughtUp

-- Returns the size of the payload. An unwanted entry also counts toward the batch's limit, because Redis has read it.
local function addIfWanted(entry)
  local t, d, shard, s = entries.fieldsOf(entry)
  if isListed(wantedTypes, t) then batch.addEntry(entry[1], '1', t, d, shard, s) end
  return #d
end

-- Returns what `entries.scan` returns. A stored guild list begins with the id of the last entry that comes before it.
local function readUpToGuildList(streamKey, cursor, guildList)
  local upToId = guildList and string.match(guildList, FIRST_WORD) or END_OF_STREAM
  if guildList and not isBefore(cursor, upToId) then return cursor, 0, 0 end
  return entries.scan(streamKey, cursor, upToId, addIfWanted, isCaughtUp)
end

return function(keys, args)
  local streamKey, readersKey, annotationsKey, guildListsKey = unpack(keys)
  local token, cursorChannel, mustCheck = args[1], args[3], args[4] == '1'
  wantedTypes, isCaughtUp = args[2], args[5] == '1'

  local isHolder, lostTotal, lostReported, copy = checkTokenAndReadLosses(readersKey, GROUP, token)
  if not isHolder then return nil end
  -- While this field exists, a gateway of the first release moves the cache cursor past the types that it lacks.
  if mustCheck then redis.call('HDEL', readersKey, constants.CACHE_TYPES_FIELD) end

  batch.begin()
  local cursor, readBefore = cursors.read(streamKey, readersKey, GROUP, token, lostTotal, copy, not mustCheck)
  local guildList = redis.call('LINDEX', guildListsKey, '0')
  local lastId, scannedCount, hasMore = readUpToGuildList(streamKey, cursor, guildList)
  local entriesRead = readBefore + scannedCount

  if batch.countEntries() > 0 then
    -- There are annotations only if an earlier attempt at this batch has saved them.
    local saved = redis.call('XRANGE', annotationsKey, batch.idAt(1), lastId)
    for index = 1, #saved do batch.addAnnotation(saved[index]) end
  elseif scannedCount > 0 and lostTotal == lostReported then
    -- The batch has no wanted entry and no loss to report. Moving the cursor here saves the cache a commit.
    cursors.move(streamKey, readersKey, GROUP, token, lostTotal, lastId, entriesRead)
    wake(cursorChannel)
  end

  -- The cache must read again, either for this guild list or for what follows it.
  if guildList then hasMore = 1 end
  -- The guild list is returned only when no entry is left before it.
  local guildListToApply = scannedCount == 0 and guildList or ''
  return batch.finish({ lastId, entriesRead, hasMore, lostTotal, lostReported, guildListToApply })
end
