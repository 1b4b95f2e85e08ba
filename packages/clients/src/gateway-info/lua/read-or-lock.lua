#!lua flags=allow-oom
-- Returns the cached response of /gateway/bot if it is fresh enough. Otherwise it tries to take the lock that allows
-- one request to Discord. It is atomic so that only one instance makes that request.
--
-- KEYS[1]  the cached response
-- KEYS[2]  the lock, which is never deleted but expires
-- ARGV[1]  the maximum age of the response, in milliseconds
--
-- Returns the response and its age, or 0 if the caller got the lock, or the milliseconds until the lock expires.
local responseKey, lockKey = KEYS[1], KEYS[2]
local maxAgeMs = tonumber(ARGV[1])

local response = redis.call('GET', responseKey)
-- A response expires at the age CACHE_TTL_MS, so its age follows from the time that it has left.
local ageMs = constants.CACHE_TTL_MS - redis.call('PTTL', responseKey)
if response and ageMs <= maxAgeMs then return { response, ageMs } end
local hasTakenLock = redis.call('SET', lockKey, '', 'NX', 'PX', constants.MIN_REQUEST_GAP_MS)
if hasTakenLock then return 0 end
-- The wait is at least 1, because 0 would mean that the caller got the lock.
return math.max(1, redis.call('PTTL', lockKey))
