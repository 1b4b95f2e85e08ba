#!lua flags=allow-oom
-- Adds to the total of one kind of loss. It is atomic because all instances add to the same totals.
--
-- KEYS[1]  the hash of losses
-- ARGV[1]  the kind of loss
-- ARGV[2]  the count to add
-- ARGV[3]  the time of the latest loss, in Unix milliseconds
-- ARGV[4]  the reason for the latest loss
--
-- Returns 1 for the first loss of this kind, otherwise 0.
local lossesKey = KEYS[1]
local kind, addedCount, lastAt, lastReason = unpack(ARGV)

local stored = redis.call('HGET', lossesKey, kind)
local storedCount = 0
if stored then storedCount = cjson.decode(stored).count or 0 end
local loss = { kind = kind, count = storedCount + addedCount, lastAt = tonumber(lastAt), lastReason = lastReason }
return redis.call('HSET', lossesKey, kind, cjson.encode(loss))
