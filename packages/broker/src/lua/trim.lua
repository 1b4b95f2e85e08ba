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
-- Returns { the stream's new length, the number of removed entries, the losses, the bytes of the stream and its
-- annotations }. The losses are a flat list with two values for each group that has lost unread entries: the group's
-- name, and the number of these entries.
local bytesOf = require('lib/stream-bytes').bytesOf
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

-- Returns the id just after the group's cursor.
local function firstUnreadId(group)
  -- An id has the form "<Unix milliseconds>-<counter>".
  local ms, counter = string.match(group.cursor, '^(%d+)-(%d+)$')
  return ms .. '-' .. (counter + 1)
end

-- Returns the pending ids before `endId` as a set, the oldest of them, and the id before which the set is complete.
local function readPendingBefore(endId)
  local isPending, oldestId = {}, nil
  for name, group in pairs(groups) do
    if group.pending > 0 then
      local items = redis.call('XPENDING', streamKey, name, '-', '(' .. endId, constants.MAX_REMOVED_PER_CALL)
      for _, item in ipairs(items) do isPending[item[1]] = true end
      if items[1] and (not oldestId or isBefore(items[1][1], oldestId)) then oldestId = items[1][1] end
      if #items == constants.MAX_REMOVED_PER_CALL then endId = items[#items][1] end
    end
  end
  return isPending, oldestId, endId
end

-- An entry stays pending during a long `waitFor`, and XTRIM cannot pass it. So the acknowledged entries behind it are
-- deleted by id. Returns their number.
local function deleteBetween(afterId, endId, isPending)
  local PAGE_SIZE = 16
  local deletedCount = 0
  while deletedCount < constants.MAX_REMOVED_PER_CALL do
    local page = redis.call('XRANGE', streamKey, '(' .. afterId, '(' .. endId, 'COUNT', PAGE_SIZE)
    local ids = {}
    for _, entry in ipairs(page) do
      afterId = entry[1]
      if not isPending[afterId] then ids[#ids + 1] = afterId end
    end
    if #ids > 0 then
      deletedCount = deletedCount + redis.call('XDEL', streamKey, unpack(ids))
      if isEventsStream then redis.call('XDEL', annotationsKey, unpack(ids)) end
    end
    if #page < PAGE_SIZE then break end
  end
  return deletedCount
end

-- Returns the number of removed entries.
local function trimAcknowledged()
  local seconds, microseconds = unpack(redis.call('TIME'))
  local nowMs = seconds * 1000 + math.floor(microseconds / 1000)
  -- An entry that is exactly `keepMs` old may be removed, so the entries to keep begin one millisecond later.
  local firstKeptMs = nowMs - keepMs + 1
  -- This is the lowest id of that millisecond. '%.0f' writes a number with all its digits and no exponent.
  local minId = string.format('%.0f-0', firstKeptMs)
  for _, group in pairs(groups) do
    local neededId = firstUnreadId(group)
    if isBefore(neededId, minId) then minId = neededId end
  end
  -- Services start in any order, so all entries are kept until the handlers and the cache have both started.
  local isCacheMissing = isEventsStream and not groups[constants.CACHE_GROUP]
  if isCacheMissing or not hasGroupOtherThanCache() then return 0 end
  local isPending, oldestPendingId, endId = readPendingBefore(minId)
  -- With '~', Redis removes only whole blocks of entries, which is faster.
  local limit = constants.MAX_REMOVED_PER_CALL
  local trimmedCount = redis.call('XTRIM', streamKey, 'MINID', '~', oldestPendingId or minId, 'LIMIT', limit)
  if not oldestPendingId then return trimmedCount end
  return trimmedCount + deleteBetween(oldestPendingId, endId, isPending)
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
local bytes = bytesOf(streamKey) + (isEventsStream and bytesOf(annotationsKey) or 0)
return { redis.call('XLEN', streamKey), removedCount, losses, bytes }
