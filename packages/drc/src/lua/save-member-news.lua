-- Stores news of a member, unless the key holds news that is as new or newer. It compares the times of the news, and
-- not the expiries, because the maximum age may have been changed since the key was written.
--
-- KEYS[1]  the member's news key
-- ARGV[1]  the news, as JSON
-- ARGV[2]  the time of the news, in Unix milliseconds
-- ARGV[3]  when the news expires, in Unix milliseconds
--
-- Returns 1, or 0 if the news was not stored.
local key, json, atMs, expiresAtMs = KEYS[1], ARGV[1], ARGV[2], ARGV[3]

-- `at` is always the first field. cjson is not used, because it refuses some text that a nickname can hold.
local storedAtMs = string.match(redis.call('GET', key) or '', '^{"at":(%d+)')
if storedAtMs and tonumber(storedAtMs) >= tonumber(atMs) then return 0 end
redis.call('SET', key, json, 'PXAT', expiresAtMs)
return 1
