-- After a partition has switched in a reshard, its overlap hash counts the events that the old set has appended and the
-- new set has yet to bring. There is one count for each digest, because two real events can have the same bytes.

local function expect(overlapKey, digest)
  redis.call('HINCRBY', overlapKey, 'duplicate:' .. digest, 1)
  redis.call('HINCRBY', overlapKey, 'awaited', 1)
end

-- Returns whether an event of the new set is one of those. If it is, it is no longer expected.
local function take(overlapKey, digest)
  local field = 'duplicate:' .. digest
  if tonumber(redis.call('HGET', overlapKey, field) or 0) == 0 then return false end
  redis.call('HINCRBY', overlapKey, field, -1)
  redis.call('HINCRBY', overlapKey, 'awaited', -1)
  return true
end

return { expect = expect, take = take }
