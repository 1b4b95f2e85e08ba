#!lua flags=allow-oom
-- Deletes the totals of all losses. It is atomic so that no loss is deleted without being returned.
--
-- KEYS[1]  the hash of losses
-- ARGV: none
--
-- Returns the deleted totals, each as JSON.
local lossesKey = KEYS[1]

local losses = redis.call('HVALS', lossesKey)
redis.call('DEL', lossesKey)
return losses
