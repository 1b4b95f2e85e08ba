#!lua flags=allow-oom
-- Stores the crash count of one entry, or deletes it if it is 0. It is atomic so that the hash always has an expiry.
--
-- KEYS[1]  the hash of crash counts of one stream and group
-- ARGV[1]  the entry id
-- ARGV[2]  the crash count
-- ARGV[3]  how long to keep the hash, in milliseconds
--
-- Returns the reply of its last command, which the caller ignores.
local crashCounts = KEYS[1]
local entryId, crashCount, ttlMs = ARGV[1], ARGV[2], ARGV[3]

if crashCount == '0' then return redis.call('HDEL', crashCounts, entryId) end
redis.call('HSET', crashCounts, entryId, crashCount)
return redis.call('PEXPIRE', crashCounts, ttlMs)
