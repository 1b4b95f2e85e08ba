#!lua flags=allow-oom
-- Gives the cache the entries after the cache cursor, up to the next READY guild list. It moves the cursor only if the
-- cache wants none of these entries. It is atomic so that a holder whose lease has ended cannot move the cursor.
--
-- KEYS[1]  the events stream (keys.ts says what each key holds)
-- KEYS[2]  the stream's readers hash
-- KEYS[3]  the partition's annotations
-- KEYS[4]  the partition's READY guild lists
-- ARGV[1]  the fencing token
-- ARGV[2]  the wanted event types as ' TYPE TYPE ', or '' for all
-- ARGV[3]  the channel that announces that the cache cursor has moved
--
-- Returns a CacheReadReply (streams/cache-scripts.ts), or {} if a newer lease has taken over.
local isBefore = require('lib/ids').isBefore
local checkToken = require('lib/fencing').checkToken
local readGroups = require('lib/groups').readGroups
local ensureGroup = require('lib/streams').ensureGroup
local entries = require('lib/entries')
local fieldsOf = entries.fieldsOf

local streamKey, readersKey, annotationsKey, guildListsKey = unpack(KEYS)
local token, wantedTypes, cursorChannel = unpack(ARGV)

-- A flat list with five values for each wanted entry: id, t, d, shard, s.
local wanted, length = {}, 0
local isWantedByType = {}

-- Returns the number of bytes that the entry counts for in the batch.
local function addIfWanted(entry)
  local t, d, shard, s = fieldsOf(entry)
  if isWantedByType[t] == nil then
    isWantedByType[t] = wantedTypes == '' or string.find(wantedTypes, ' ' .. t .. ' ', 1, true) ~= nil
  end
  if isWantedByType[t] then
    local list, at = wanted, length
    list[at + 1], list[at + 2], list[at + 3], list[at + 4], list[at + 5] = entry[1], t, d, shard, s
    length = at + 5
  end
  return #d + 1
end

local lostTotal, lostSeen = checkToken(readersKey, constants.CACHE_GROUP, token)
if not lostTotal then return {} end

-- append.lua reads the wanted types, so that it wakes the cache only for these.
if redis.call('HGET', readersKey, constants.CACHE_TYPES_FIELD) ~= wantedTypes then
  redis.call('HSET', readersKey, constants.CACHE_TYPES_FIELD, wantedTypes)
end

local group = ensureGroup(streamKey, readGroups(streamKey), constants.CACHE_GROUP)
local guildList = redis.call('LINDEX', guildListsKey, 0)
-- A stored guild list begins with the id of the last entry that must be applied before it.
local upToId = guildList and string.match(guildList, '^%S+') or '+'
local lastId, count, hasMore = group.cursor, 0, 0
if not guildList or isBefore(group.cursor, upToId) then
  lastId, count, hasMore = entries.scan(streamKey, group.cursor, upToId, addIfWanted)
end
local entriesRead = group.entriesRead + count

-- A flat list of ids and annotations. They exist if an earlier attempt at this batch has saved them.
local annotations = {}
if length > 0 then
  -- An entry of the annotations stream is { id, { field, annotation } }.
  for i, entry in ipairs(redis.call('XRANGE', annotationsKey, wanted[1], lastId)) do
    annotations[2 * i - 1], annotations[2 * i] = entry[1], entry[2][2]
  end
elseif count > 0 and lostTotal == lostSeen then
  -- The cache has nothing to do for this batch, so it does not need to commit it.
  redis.call('XGROUP', 'SETID', streamKey, constants.CACHE_GROUP, lastId, 'ENTRIESREAD', entriesRead)
  redis.call('PUBLISH', cursorChannel, '')
end

if guildList then hasMore = 1 end
-- A guild list is returned in a batch of its own, once no entry is left before it.
local dueGuildList = count == 0 and guildList or ''
return { lastId, entriesRead, hasMore, lostTotal, lostSeen, dueGuildList, wanted, annotations }
