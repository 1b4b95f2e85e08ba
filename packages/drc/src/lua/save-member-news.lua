-- Stores news of a member, unless the key holds news that is as new or newer. The key expires at the time of its news
-- plus the maximum age, so a later expiry means later news. The cache service writes the key by the same rule.
--
-- KEYS[1]  the member's news key
-- ARGV[1]  the news, as JSON
-- ARGV[2]  when the news expires, in Unix milliseconds
--
-- Returns 1, or 0 if the news was not stored.
local key, json, expiresAtMs = KEYS[1], ARGV[1], ARGV[2]

if redis.call('PEXPIRETIME', key) >= tonumber(expiresAtMs) then return 0 end
redis.call('SET', key, json, 'PXAT', expiresAtMs)
return 1
