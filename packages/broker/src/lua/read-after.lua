#!lua flags=allow-oom
-- Reads one batch of the entries after an id, outside any consumer group. Events are read only up to the cache cursor.
-- It is atomic so that a trim cannot remove an annotation after its entry has been read.
--
-- KEYS[1]  the stream
-- KEYS[2]  the partition's annotations
-- ARGV[1]  the kind of stream: 'events' or 'interactions'
-- ARGV[2]  the id to start after
-- ARGV[3]  the wanted event types, as ' TYPE TYPE '
--
-- Returns { the last id that it looked at, 1 if more may follow or else 0, { id, t, d, shard, s, annotation, id, … } }.
local isBefore = require('lib/ids').isBefore
local readGroups = require('lib/groups').readGroups
local entries = require('lib/entries')
local annotatedEntries = require('lib/annotated-entries')

local streamKey = KEYS[1]
local kind, afterId, wantedTypes = unpack(ARGV)
local annotationsKey = kind == 'events' and KEYS[2]

local found = {}

-- Returns the number of bytes that the entry counts for in the batch.
local function addIfWanted(entry)
  local t, d, shard, s = entries.fieldsOf(entry)
  if string.find(wantedTypes, ' ' .. t .. ' ', 1, true) then
    annotatedEntries.add(found, annotationsKey, entry[1], t, d, shard, s)
  end
  return #d + 1
end

local upToId = '+'
if kind == 'events' then
  local cache = readGroups(streamKey)[constants.CACHE_GROUP]
  upToId = cache and cache.cursor or '0-0'
  if not isBefore(afterId, upToId) then return { afterId, 0, found } end
end
local lastId, _, hasMore = entries.scan(streamKey, afterId, upToId, addIfWanted)
return { lastId, hasMore, found }
