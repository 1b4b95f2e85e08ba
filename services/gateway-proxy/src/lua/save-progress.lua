#!lua flags=allow-oom
-- Saves a progress record. It is atomic so that a socket that has been replaced can save nothing. If Redis has lost the
-- record, this writes it again, so that the bot misses none of the entries that are appended from then on.
--
-- KEYS[1]  the holders hash
-- KEYS[2]  the progress hash
-- ARGV[1]  the record's name, which is '<kind>/<shard id>/<shard count>'
-- ARGV[2]  the writer's id
-- ARGV[3]  the holder, as JSON
-- ARGV[4]  the progress, as JSON
--
-- Returns 'saved', or 'taken' if another socket has taken over.
local holdersKey, progressKey = unpack(KEYS)
local name, writerId, holderJson, progressJson = unpack(ARGV)

local function shardCountOf(recordName)
  return string.match(recordName, '%d+$')
end

local function isTaken()
  local storedJson = redis.call('HGET', holdersKey, name)
  if storedJson then
    local stored = cjson.decode(storedJson)
    return stored.writerId ~= writerId or stored.isReplaced
  end
  -- A record is also missing when it was deleted because another shard count has replaced it.
  for _, otherName in ipairs(redis.call('HKEYS', holdersKey)) do
    local isReplaced = cjson.decode(redis.call('HGET', holdersKey, otherName)).isReplaced
    if not isReplaced and shardCountOf(otherName) ~= shardCountOf(name) then return true end
  end
  return false
end

if isTaken() then return 'taken' end
redis.call('HSET', holdersKey, name, holderJson)
redis.call('HSET', progressKey, name, progressJson)
return 'saved'
