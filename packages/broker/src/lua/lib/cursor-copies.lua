-- Reads and moves the cursor of a consumer group, with the help of a copy in the readers hash.
--
-- The group itself is the truth, but XINFO GROUPS costs several times more than the rest of a small read. A copy is
-- stored as "<fencing token> <lost total> <cursor> <entries read>". It counts only while the first two are current,
-- because a holder of the first release does not update it, and a trim that drops entries changes the group.
local readGroups = require('groups').readGroups
local ensureGroup = require('streams').ensureGroup

local function formatCopy(token, lostTotal, cursor, entriesRead)
  return string.format('%s %d %s %d', token, lostTotal, cursor, entriesRead)
end

-- Returns the cursor and the number of entries up to it, or nil if the copy does not count.
local function parseCopy(copy, token, lostTotal)
  local copyToken, copyLostTotal, cursor, entriesRead = string.match(copy or '', '^(%d+) (%d+) (%S+) (%d+)$')
  if copyToken ~= token or tonumber(copyLostTotal) ~= lostTotal then return nil end
  return cursor, tonumber(entriesRead)
end

-- Reads the group itself, creates it if it is missing, and corrects the copy.
-- Returns the cursor, the number of entries up to it, and the number of pending entries.
local function readGroup(streamKey, readersKey, name, token, lostTotal, copy)
  local group = ensureGroup(streamKey, readGroups(streamKey), name)
  local correctCopy = formatCopy(token, lostTotal, group.cursor, group.entriesRead)
  if copy ~= correctCopy then redis.call('HSET', readersKey, 'cursor:' .. name, correctCopy) end
  return group.cursor, group.entriesRead, group.pending
end

-- Returns what `readGroup` does. If it uses the copy, the number of pending entries is nil.
local function read(streamKey, readersKey, name, token, lostTotal, copy, mayUseCopy)
  if mayUseCopy then
    local cursor, entriesRead = parseCopy(copy, token, lostTotal)
    if cursor then return cursor, entriesRead end
  end
  return readGroup(streamKey, readersKey, name, token, lostTotal, copy)
end

-- For a reader behind the cache. Returns '0-0' if the cache has never run.
local function readCacheCursor(streamKey, readersKey, mayUseCopy)
  local name = constants.CACHE_GROUP
  if mayUseCopy then
    local stored = redis.call('HMGET', readersKey, 'cursor:' .. name, 'token:' .. name, 'lost:' .. name)
    local cursor = parseCopy(stored[1], stored[2], tonumber(stored[3] or 0))
    if cursor then return cursor end
  end
  local cache = readGroups(streamKey)[name]
  return cache and cache.cursor or '0-0'
end

local function move(streamKey, readersKey, name, token, lostTotal, cursor, entriesRead)
  local reply = redis.pcall('XGROUP', 'SETID', streamKey, name, cursor, 'ENTRIESREAD', string.format('%d', entriesRead))
  -- Someone has deleted the group or its stream. Without a copy, the next read creates it again.
  if reply.err then return redis.call('HDEL', readersKey, 'cursor:' .. name) end
  redis.call('HSET', readersKey, 'cursor:' .. name, formatCopy(token, lostTotal, cursor, entriesRead))
end

return { read = read, readCacheCursor = readCacheCursor, move = move }
