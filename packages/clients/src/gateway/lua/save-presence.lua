-- Saves presence fields and tells the gateways. When a field is set for all shards, the values that single shards had
-- for that field are removed. The script is atomic so that a gateway never reads half of a change.
--
-- KEYS[1]  the presence hash, whose name is also the channel that announces changes
-- ARGV[1]  the shard count if one shard is stopped or started, and otherwise 0
-- ARGV[2…] pairs of a field and its JSON value; a field is `<name>` for all shards or `<shard id>:<name>` for one
--
-- Returns nothing.
local presenceKey = KEYS[1]
local shardCount = tonumber(ARGV[1])
local fieldsAndValues = { unpack(ARGV, 2) }

local TEXT_AFTER_COLON = ':(.*)'

local wasSaved = {}
for index = 1, #fieldsAndValues, 2 do
  local field, value = fieldsAndValues[index], fieldsAndValues[index + 1]
  redis.call('HSET', presenceKey, field, value)
  wasSaved[field] = true
end

local function isAnyShardStopped()
  local forAll = redis.call('HGET', presenceKey, 'stopped')
  for shardId = 0, shardCount - 1 do
    if (redis.call('HGET', presenceKey, shardId .. ':stopped') or forAll) == 'true' then return true end
  end
  return false
end

-- Starting the last stopped shard counts as starting all. Otherwise the shards that a reshard adds would be stopped.
if shardCount > 0 and not isAnyShardStopped() then
  redis.call('HSET', presenceKey, 'stopped', 'false')
  wasSaved.stopped = true
end

for _, field in ipairs(redis.call('HKEYS', presenceKey)) do
  local nameWithoutShard = string.match(field, TEXT_AFTER_COLON)
  if nameWithoutShard and wasSaved[nameWithoutShard] then redis.call('HDEL', presenceKey, field) end
end

redis.call('PUBLISH', presenceKey, '')
