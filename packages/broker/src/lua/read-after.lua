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
-- Returns { the last id that it looked at, 1 if more entries may follow or else 0, the entries }.
-- The entries are a flat list with six values for each: id, t, d, shard, s, annotation.
local isBefore = require('lib/ids').isBefore
local readGroups = require('lib/groups').readGroups
local entries = require('lib/entries')
local annotatedEntries = require('lib/annotated-entries')

local streamKey = KEYS[1]
local kind, afterId, wantedTypes = unpack(ARGV)
-- This is false for interactions, which have no annotations.
local annotationsKey = kind == 'events' and KEYS[2]

local found = {}

-- Returns the size of the payload. An unwanted entry also counts toward the batch's limit, because Redis has read it.
local function addIfWanted(entry)
  local t, d, shard, s = entries.fieldsOf(entry)
  if string.find(wantedTypes, ' ' .. t .. ' ', 1, true) then
    annotatedEntries.add(found, annotationsKey, entry[1], t, d, shard, s)
  end
  return #d
end

local END_OF_STREAM = '+'
local upToId = END_OF_STREAM
if kind == 'events' then
  local cache = readGroups(streamKey)[constants.CACHE_GROUP]
  upToId = cache and cache.cursor or '0-0'
  if not isBefore(afterId, upToId) then return { afterId, 0, found } end
end
local lastId, _, hasMore = entries.scan(streamKey, afterId, upToId, addIfWanted)
return { lastId, hasMore, found }
