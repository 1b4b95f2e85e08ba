#!lua flags=allow-oom
-- Finds the cursor of a reader that wants only the entries to come. It is atomic so that the id and the count agree.
--
-- KEYS[1]  the stream
-- ARGV[1]  the kind of stream. For 'events' the result is the cache cursor, and otherwise the end of the stream.
--
-- Returns { the id, how many entries had been added to the stream up to that id }.
local readGroups = require('lib/groups').readGroups
local countTrimmed = require('lib/streams').countTrimmed

local streamKey, kind = KEYS[1], ARGV[1]

local trimmedCount = countTrimmed(streamKey)
if kind == 'events' then
  local cache = readGroups(streamKey)[constants.CACHE_GROUP]
  if not cache then return { '0-0', trimmedCount } end
  return { cache.cursor, cache.entriesRead or trimmedCount }
end
local newest = redis.call('XREVRANGE', streamKey, '+', '-', 'COUNT', 1)[1]
if not newest then return { '0-0', trimmedCount } end
return { newest[1], trimmedCount + redis.call('XLEN', streamKey) }
