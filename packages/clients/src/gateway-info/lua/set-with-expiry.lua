#!lua flags=allow-oom
-- Sets a key that expires. It is a script only for the flag above: a full Redis refuses a plain SET, and shards must
-- be able to start while Redis is full.
--
-- KEYS[1]  the key
-- ARGV[1]  the value
-- ARGV[2]  the milliseconds until it expires
--
-- Returns nothing.
local key = KEYS[1]
local value, ttlMs = ARGV[1], ARGV[2]

redis.call('SET', key, value, 'PX', ttlMs)
