#!lua flags=allow-oom
-- Makes a lock last for at least the given time. It never shortens the lock, because another instance may have been
-- told to wait longer. It has the flag above, because shards must be able to start while Redis is full.
--
-- KEYS[1]  the lock
-- ARGV[1]  the milliseconds
--
-- Returns nothing.
local lockKey, ms = KEYS[1], ARGV[1]

if redis.call('PTTL', lockKey) < tonumber(ms) then redis.call('SET', lockKey, '', 'PX', ms) end
