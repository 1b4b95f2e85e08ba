#!lua flags=no-writes
-- Reads a pool without joining it. It is atomic so that the members and the holders are from the same moment.
--
-- KEYS[1]  the pool's expiries (keys.ts says what each key holds)
-- KEYS[2]  the pool's profiles
-- KEYS[3]  the pool's holders
-- ARGV: none
--
-- Returns { the profiles of the members that have not expired, all holders }.
local expiriesKey, profilesKey, holdersKey = unpack(KEYS)

local seconds, microseconds = unpack(redis.call('TIME'))
local nowMs = seconds * 1000 + math.floor(microseconds / 1000)

local profiles = {}
for _, memberId in ipairs(redis.call('ZRANGEBYSCORE', expiriesKey, nowMs, '+inf')) do
  profiles[#profiles + 1] = redis.call('HGET', profilesKey, memberId)
end
return { profiles, redis.call('HGETALL', holdersKey) }
