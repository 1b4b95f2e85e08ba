#!lua flags=allow-oom
-- Saves a progress record. It is atomic so that a socket that has been replaced can save nothing.
--
-- KEYS[1]  the holders hash
-- KEYS[2]  the progress hash
-- ARGV[1]  the record's name
-- ARGV[2]  the writer's id
-- ARGV[3]  the holder, as JSON
-- ARGV[4]  the progress, as JSON
--
-- Returns 'saved', 'taken' if another socket holds the record, or 'missing' if Redis has lost it.
local holdersKey, progressKey = unpack(KEYS)
local name, writerId, holderJson, progressJson = unpack(ARGV)

local storedJson = redis.call('HGET', holdersKey, name)
if not storedJson then return 'missing' end
local stored = cjson.decode(storedJson)
if stored.writerId ~= writerId or stored.isReplaced then return 'taken' end

redis.call('HSET', holdersKey, name, holderJson)
redis.call('HSET', progressKey, name, progressJson)
return 'saved'
