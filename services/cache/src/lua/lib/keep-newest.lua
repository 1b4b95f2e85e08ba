-- Limits the size of a hash whose fields are snowflakes, such as a channel's messages.
--
-- Listing a hash costs as much as twenty small commands, and a busy channel is always full. So one listing also saves
-- the ids that are next in line, oldest first and with a space after each. The caller deletes that key when it removes
-- a field itself. The key is in the hash's Cluster slot. While that slot moves it may be out of reach, which only costs
-- a listing.
local tryCall = redis.pcall
local MAX_SAVED_IDS = 100

-- Compares two snowflakes as text, because they are too large for Lua's numbers.
local function isOlder(a, b) return #a < #b or (#a == #b and a < b) end

-- Returns whether the saved ids were enough to remove `excess` fields.
local function removeSaved(key, evictionsKey, excess, lowestWrittenId)
  local saved = tryCall('GET', evictionsKey)
  if type(saved) ~= 'string' or saved == '' then return false end
  -- An old message that has just been added belongs among the saved ids. A snowflake has at most 20 digits.
  if not isOlder(string.match(string.sub(saved, -21), '(%S+) $') or '', lowestWrittenId) then return false end
  local first = 1
  for _ = 1, excess do
    local space = string.find(saved, ' ', first, true)
    if not space or tryCall('HDEL', key, string.sub(saved, first, space - 1)) ~= 1 then return false end
    first = space + 1
  end
  tryCall('SET', evictionsKey, string.sub(saved, first), 'KEEPTTL')
  return true
end

-- Removes the lowest ids from a hash until at most maxCount remain. Call it after a write.
local function keepNewest(key, maxCount, evictionsKey, ttlSeconds, lowestWrittenId)
  local excess = redis.call('HLEN', key) - maxCount
  if excess <= 0 or removeSaved(key, evictionsKey, excess, lowestWrittenId) then return end
  local ids = redis.call('HKEYS', key)
  table.sort(ids, isOlder)
  excess = #ids - maxCount
  -- The newer half is left out, so that a message that arrives a little late still finds the saved ids correct.
  local last = excess + math.min(MAX_SAVED_IDS, math.ceil(maxCount / 2))
  tryCall('SET', evictionsKey, table.concat(ids, ' ', excess + 1, last) .. ' ', 'EX', ttlSeconds)
  for index = 1, excess do redis.call('HDEL', key, ids[index]) end
end

return { keepNewest = keepNewest }
