#!lua flags=no-writes
-- Reads a pool without joining it. It is atomic so that the members and the holders are from the same moment.
--
-- KEYS[1]  the expiries: when each member's leases expire (keys.ts describes each key)
-- KEYS[2]  the profiles: each member's address and the resources that it may hold, as JSON
-- KEYS[3]  the holders: the lease of each resource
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
