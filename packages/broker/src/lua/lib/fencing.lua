-- Keeps a reader whose lease has ended away from a stream.

-- Returns false if a higher fencing token has been used for this consumer group. Otherwise it stores the token and
-- returns true and three values. They are in the same hash as the token, so reading them here saves a command.
--   lostTotal     how many entries were trimmed before the group read them
--   lostReported  how many of these losses the group's reader has been told about. Stored as `lost-seen`.
--   cursorCopy    the copy of the group's cursor (cursor-copies.lua), or false
local function checkTokenAndReadLosses(readersKey, groupName, token)
  local tokenField = 'token:' .. groupName
  local stored =
    redis.call('HMGET', readersKey, tokenField, 'lost:' .. groupName, 'lost-seen:' .. groupName, 'cursor:' .. groupName)
  local storedToken, lostTotal, lostReported = stored[1], stored[2], stored[3]
  if storedToken ~= token then
    if storedToken and tonumber(storedToken) > tonumber(token) then return false end
    redis.call('HSET', readersKey, tokenField, token)
  end
  return true, tonumber(lostTotal or 0), tonumber(lostReported or 0), stored[4]
end

return { checkTokenAndReadLosses = checkTokenAndReadLosses }
