#!lua flags=allow-oom
-- Reads one batch of the entries after a cursor, outside any consumer group. It is atomic so that the counts that it
-- returns are exact, and so that a trim cannot remove an annotation after its entry has been read.
--
-- KEYS[1]  the stream
-- KEYS[2]  the partition's annotations
-- KEYS[3]  the readers hash, which holds a copy of the cache cursor
-- ARGV[1]  the cursor's id
-- ARGV[2]  the cursor's count: how many entries had been added to the stream up to that id
-- ARGV[3]  where to stop: an id, '+' for the end of the stream, 'applied' for the cache cursor, or 'annotated' for the
--          cache cursor or the newest annotation, whichever is later
-- ARGV[4]  'only' to return only the types of ARGV[5], or 'except' to return all other types
-- ARGV[5]  event types, as ' TYPE TYPE '
-- ARGV[6]  the event types whose annotations are wanted, as ' TYPE TYPE '
--
-- Returns one text of values with a zero byte between them. streams/cursors.ts lists the values.
local isBefore = require('lib/ids').isBefore
local readCacheCursor = require('lib/cursor-copies').readCacheCursor
local countTrimmed = require('lib/streams').countTrimmed
local entries = require('lib/entries')

return function(keys, args)
  local streamKey, annotationsKey, readersKey = unpack(keys)
  local afterId, count, stopAt = args[1], tonumber(args[2]), args[3]
  local wantsListed, listedTypes, annotatedTypes = args[4] == 'only', args[5], args[6]

  local SEPARATOR = '\0'

  -- Another program may have written the entry, so a field may hold the separator.
  local function emptyIfUnsafe(text)
    return string.find(text, SEPARATOR, 1, true) and '' or text
  end

  local function isListed(list, t)
    return string.find(list, ' ' .. t .. ' ', 1, true) ~= nil
  end

  local function findStopId()
    if stopAt ~= 'applied' and stopAt ~= 'annotated' then return stopAt end
    local cacheCursor = readCacheCursor(streamKey, readersKey, true)
    if stopAt == 'applied' then return cacheCursor end
    local newest = redis.call('XREVRANGE', annotationsKey, '+', '-', 'COUNT', 1)[1]
    if newest and isBefore(cacheCursor, newest[1]) then return newest[1] end
    return cacheCursor
  end

  local function readAnnotation(id, t)
    if not isListed(annotatedTypes, t) then return '' end
    -- An entry of the annotations stream is { id, { field, annotation } }.
    local annotationEntry = redis.call('XRANGE', annotationsKey, id, id)[1]
    return annotationEntry and annotationEntry[2][2] or ''
  end

  -- Entries after the cursor have been trimmed only if the cursor's own entry is gone too. That is rare, and cheaper to
  -- check than the exact count.
  local trimmedCount = 0
  if not redis.call('XRANGE', streamKey, afterId, afterId)[1] then
    local trimmedTotal = countTrimmed(streamKey)
    trimmedCount = math.max(0, trimmedTotal - count)
    -- A stream that Redis has lost counts from zero again. A cursor that kept its higher count would hide later trims.
    local isBeforeAllEntries = not redis.call('XRANGE', streamKey, '-', afterId, 'COUNT', 1)[1]
    count = isBeforeAllEntries and trimmedTotal or count + trimmedCount
  end

  -- A flat list with five values for each wanted entry: id, count, t, d, annotation.
  local values = {}
  local function addIfWanted(entry)
    local id = entry[1]
    local t, d = entries.fieldsOf(entry)
    count = count + 1
    if isListed(listedTypes, t) == wantsListed then
      local last = #values
      values[last + 1], values[last + 2], values[last + 3] = id, count, emptyIfUnsafe(t)
      local annotation = readAnnotation(id, t)
      values[last + 4], values[last + 5] = emptyIfUnsafe(entries.limitPayload(d)), emptyIfUnsafe(annotation)
      -- A GUILD_DELETE is small but its annotation is large, so annotations count toward the size of the batch.
      return #d + #annotation
    end
    return #d
  end

  local stopId = findStopId()
  local lastId, hasMore = afterId, 0
  if stopId == '+' or isBefore(afterId, stopId) then
    local _
    lastId, _, hasMore = entries.scan(streamKey, afterId, stopId, addIfWanted)
  end
  local seconds, microseconds = unpack(redis.call('TIME'))
  local nowMs = seconds * 1000 + math.floor(microseconds / 1000)
  table.insert(values, 1, table.concat({ lastId, count, hasMore, trimmedCount, nowMs }, SEPARATOR))
  return table.concat(values, SEPARATOR)
end
