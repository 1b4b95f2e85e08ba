-- Stores what a reader has fetched from Discord, but only where the cache has no value. begin-fetch.lua recorded the
-- fetch, and the cache service removes that record when it applies a delete. Without the record, nothing is stored.
-- The check and the writes are atomic, so that a late response cannot bring a deleted object back.
--
-- KEYS[1]  the hash of fetches in progress for the cache key
-- KEYS[2]  the cache key
-- ARGV[1]  the id of this fetch
-- ARGV[2]  the TTL of the cache key, in seconds
-- ARGV[3…] hash fields and JSON values, alternating. The field is '' if the key is a string.
--
-- Returns 1, or 0 if the fetch was cancelled or has expired.
local fetchesKey, cacheKey = KEYS[1], KEYS[2]
local fetchId, ttlSeconds = ARGV[1], ARGV[2]
local FIRST_FIELD = 3

local function storeIfAbsent(field, json)
  if field == '' then
    redis.call('SET', cacheKey, json, 'NX', 'EX', ttlSeconds)
  else
    redis.call('HSETNX', cacheKey, field, json)
  end
end

local removedRecords = redis.call('HDEL', fetchesKey, fetchId)
if removedRecords == 0 then return 0 end
for index = FIRST_FIELD, #ARGV, 2 do
  local field, json = ARGV[index], ARGV[index + 1]
  storeIfAbsent(field, json)
end
local hasValues = #ARGV >= FIRST_FIELD
if hasValues then redis.call('EXPIRE', cacheKey, ttlSeconds, 'NX') end
return 1
