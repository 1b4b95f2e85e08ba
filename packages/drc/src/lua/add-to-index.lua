-- Adds a member or channel that was fetched from Discord to an index: the key that lists its guild's member ids or
-- channel ids. It is one script so that a new index always has a TTL.
--
-- KEYS[1]  the index
-- ARGV[1]  the TTL in seconds, which is used only if the index has none
-- ARGV[2]  the command that adds to the index: ZADD or HSETNX
-- ARGV[3…] the arguments of that command, after the key
--
-- Returns 1 if it set the TTL, or 0 if the index already had one.
local indexKey = KEYS[1]
local ttlSeconds, command = ARGV[1], ARGV[2]
local FIRST_COMMAND_ARGUMENT = 3

redis.call(command, indexKey, unpack(ARGV, FIRST_COMMAND_ARGUMENT))
return redis.call('EXPIRE', indexKey, ttlSeconds, 'NX')
