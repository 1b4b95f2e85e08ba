-- Keeps a reader whose lease has ended away from a stream.

-- Returns nil if a higher fencing token has been used for this consumer group. Otherwise it stores the token and
-- returns two counts: the entries that were trimmed before the group read them, and how many of these losses the
-- group has dealt with. The counts are in the same hash, so reading them here saves a command.
local function checkToken(readersKey, groupName, token)
  local tokenField = 'token:' .. groupName
  local stored = redis.call('HMGET', readersKey, tokenField, 'lost:' .. groupName, 'lost-seen:' .. groupName)
  local storedToken, lostTotal, lostSeen = stored[1], stored[2], stored[3]
  if storedToken ~= token then
    if storedToken and tonumber(storedToken) > tonumber(token) then return nil end
    redis.call('HSET', readersKey, tokenField, token)
  end
  return tonumber(lostTotal or 0), tonumber(lostSeen or 0)
end

return { checkToken = checkToken }
