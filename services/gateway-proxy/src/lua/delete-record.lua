#!lua flags=allow-oom
-- Deletes a progress record that is no longer needed. It is atomic so that a record that a bot has just taken stays.
--
-- KEYS[1]  the holders hash
-- KEYS[2]  the progress hash
-- ARGV[1]  the record's name
-- ARGV[2]  the id of the writer that held the record when the caller decided to delete it
--
-- Returns nothing.
local holdersKey, progressKey = unpack(KEYS)
local name, writerId = unpack(ARGV)

local storedJson = redis.call('HGET', holdersKey, name)
if storedJson and cjson.decode(storedJson).writerId == writerId then
  redis.call('HDEL', holdersKey, name)
  redis.call('HDEL', progressKey, name)
end
