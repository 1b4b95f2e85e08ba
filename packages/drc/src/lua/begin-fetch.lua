-- Records that a reader is about to fetch an object from Discord. It is one script so that the hash always has a TTL.
--
-- KEYS[1]  the hash of fetches in progress for one cache key
-- ARGV[1]  the id of this fetch
-- ARGV[2]  the TTL of the hash, in seconds
--
-- Returns 1.
local fetchesKey = KEYS[1]
local fetchId, ttlSeconds = ARGV[1], ARGV[2]

-- Only the field's existence matters, so its value is empty.
redis.call('HSET', fetchesKey, fetchId, '')
return redis.call('EXPIRE', fetchesKey, ttlSeconds)
