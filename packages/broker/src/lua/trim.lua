#!lua flags=allow-oom
-- Removes old entries from one stream, in one of two ways. It is atomic so that each group's loss is counted exactly.
--   Without a maximum length, it removes only entries that every consumer group has acknowledged.
--   With a maximum length, it shortens the stream to that length, even if a group has not read the removed entries.
--
-- KEYS[1]  the stream (keys.ts says what each key holds)
-- KEYS[2]  the readers hash, which holds each consumer group's count of lost entries
-- KEYS[3]  the partition's annotations
-- ARGV[1]  the kind of stream: 'events' or 'interactions'
-- ARGV[2]  acknowledged entries stay until they are this many milliseconds old
-- ARGV[3]  the maximum length, or -1 for none
--
-- Returns { the stream's new length, the number of removed entries, the losses }. The losses are a flat list with two
-- values for each group that has lost unread entries: the group's name, and the number of these entries.
local isBefore = require('lib/ids').isBefore
local readGroups = require('lib/groups').readGroups
local streams = require('lib/streams')

local streamKey, readersKey, annotationsKey = unpack(KEYS)
local isEventsStream, keepMs, maxLength = ARGV[1] == 'events', tonumber(ARGV[2]), tonumber(ARGV[3])

local groups = readGroups(streamKey)
local losses = {}

-- The other group is usually a handler group, but it may also belong to another program.
local function hasGroupOtherThanCache()
  for name in pairs(groups) do
    if name ~= constants.CACHE_GROUP then return true end
  end
  return false
end

local function readOldestId()
  local entry = redis.call('XRANGE', streamKey, '-', '+', 'COUNT', 1)[1]
  return entry and entry[1]
end

-- Returns the group's oldest pending id or, if nothing is pending, the id just after its cursor.
local function oldestIdNeededBy(name, group)
  if group.pending > 0 then
    local _, oldestPendingId = unpack(redis.call('XPENDING', streamKey, name))
    return oldestPendingId
  end
  -- An id has the form "<Unix milliseconds>-<counter>".
  local ms, counter = string.match(group.cursor, '^(%d+)-(%d+)$')
  return ms .. '-' .. (counter + 1)
end

-- Returns the number of removed entries.
local function trimAcknowledged()
  local seconds, microseconds = unpack(redis.call('TIME'))
  local nowMs = seconds * 1000 + math.floor(microseconds / 1000)
  -- An entry that is exactly `keepMs` old may be removed, so the entries to keep begin one millisecond later.
  local firstKeptMs = nowMs - keepMs + 1
  -- This is the lowest id of that millisecond. '%.0f' writes a number with all its digits and no exponent.
  local minId = string.format('%.0f-0', firstKeptMs)
  for name, group in pairs(groups) do
    local neededId = oldestIdNeededBy(name, group)
    if isBefore(neededId, minId) then minId = neededId end
  end
  -- Services start in any order, so all entries are kept until the handlers and the cache have both started.
  local isCacheMissing = isEventsStream and not groups[constants.CACHE_GROUP]
  if isCacheMissing or not hasGroupOtherThanCache() then return 0 end
  -- With '~', Redis removes only whole blocks of entries, which is faster.
  return redis.call('XTRIM', streamKey, 'MINID', '~', minId, 'LIMIT', constants.MAX_REMOVED_PER_CALL)
end

local function addLoss(groupName, count)
  losses[#losses + 1] = groupName
  losses[#losses + 1] = count
end

-- Returns the number of removed entries.
local function trimToMaxLength()
  if redis.call('XLEN', streamKey) <= maxLength then return 0 end
  -- The cache may not have started yet. Its group is created here, so that its loss is counted too.
  if isEventsStream then streams.ensureGroup(streamKey, groups, constants.CACHE_GROUP) end
  local newLength = math.max(maxLength, redis.call('XLEN', streamKey) - constants.MAX_REMOVED_PER_CALL)
  local removedCount = redis.call('XTRIM', streamKey, 'MAXLEN', newLength)

  local trimmedTotal = streams.countTrimmed(streamKey)
  local oldestId = readOldestId()
  for name, group in pairs(groups) do
    -- Both totals count from the first entry that the stream ever had. So their difference is the number of entries
    -- that were removed before the group read them.
    local removedUnreadCount = trimmedTotal - (group.entriesRead or 0)
    local missedCount = math.min(removedCount, removedUnreadCount)
    if isBefore(group.cursor, oldestId) and missedCount > 0 then
      -- The missed entries count as read from now on, so that the next trim does not count them again.
      redis.call('XGROUP', 'SETID', streamKey, name, group.cursor, 'ENTRIESREAD', trimmedTotal)
      redis.call('HINCRBY', readersKey, 'lost:' .. name, missedCount)
      addLoss(name, missedCount)
    end
  end
  if not hasGroupOtherThanCache() then addLoss('handlers (not started)', removedCount) end
  return removedCount
end

-- Removes the annotations whose events are gone.
local function trimAnnotations()
  local oldestId = readOldestId()
  if oldestId then
    redis.call('XTRIM', annotationsKey, 'MINID', oldestId)
  else
    redis.call('XTRIM', annotationsKey, 'MAXLEN', 0)
  end
end

local removedCount
if maxLength < 0 then
  removedCount = trimAcknowledged()
else
  removedCount = trimToMaxLength()
end
if isEventsStream and removedCount > 0 then trimAnnotations() end
return { redis.call('XLEN', streamKey), removedCount, losses }
