#!lua flags=allow-oom
-- Renews one member of a pool and removes the expired and dead members with their leases. Then it releases and
-- acquires leases for the member. It is atomic so that a resource never has two holders.
--
-- KEYS[1]  the expiries: when each member's leases expire (keys.ts describes each key)
-- KEYS[2]  the profiles: each member's address and the resources that it may hold, as JSON
-- KEYS[3]  the holders: the lease of each resource
-- KEYS[4]  the counters: the pool's version, which rises with every change, and the time of the latest renewal
-- ARGV[1]  the member's instance id
-- ARGV[2]  the lease TTL in milliseconds
-- ARGV[3]  the channel that announces a new version of the pool
-- ARGV[4]  the member's profile as JSON, or '' to keep the stored one
-- ARGV[5]  the other fields of a `Renewal` (pool-store.ts), as JSON
--
-- Returns { milliseconds until the first expiry, version, profiles, holders }, or only the first of these if the member
-- knows that version already.
-- Returns {} if no profile was sent and Redis has none for this member.
local expiriesKey, profilesKey, holdersKey, countersKey = unpack(KEYS)
local memberId, ttlMs, channel, profile = ARGV[1], tonumber(ARGV[2]), ARGV[3], ARGV[4]
local renewal = cjson.decode(ARGV[5])

local seconds, microseconds = unpack(redis.call('TIME'))
local nowMs = seconds * 1000 + math.floor(microseconds / 1000)
local counters = redis.call('HMGET', countersKey, 'version', constants.LAST_RENEWAL_FIELD)
local version, lastRenewalMs = counters[1] or '0', counters[2]
local hasChanged = false

-- The version also serves as the fencing token of a new lease. It is never below the time in microseconds, so tokens
-- keep rising even if Redis loses this counter.
local function raiseVersion()
  local nowMicroseconds = seconds * 1000000 + microseconds
  -- '%.0f' writes a number with all its digits and no exponent.
  version = string.format('%.0f', math.max(version + 1, nowMicroseconds))
  hasChanged = true
  return version
end

-- A lease is stored as "<fencing token> <instance id>".
local function holderOf(lease)
  return lease and string.match(lease, '^%d+ (.*)$')
end

local function removeMember(id)
  redis.call('ZREM', expiriesKey, id)
  redis.call('HDEL', profilesKey, id)
  local holders = redis.call('HGETALL', holdersKey)
  for i = 1, #holders, 2 do
    local resource, lease = holders[i], holders[i + 1]
    if holderOf(lease) == id then redis.call('HDEL', holdersKey, resource) end
  end
  raiseVersion()
end

-- If Redis's clock was set back, the expiries move back with it. Otherwise a silent member would stay too long.
local function followClockStepBack()
  if not lastRenewalMs or nowMs >= tonumber(lastRenewalMs) then return end
  for _, id in ipairs(redis.call('ZRANGE', expiriesKey, 0, -1)) do
    redis.call('ZINCRBY', expiriesKey, nowMs - lastRenewalMs, id)
  end
end

-- If no member has renewed for half a TTL, Redis may have been unreachable, or its clock was set forward. The members
-- are probably alive, so each gets another half TTL.
local function extendExpiriesAfterOutage()
  local wasSilent = lastRenewalMs and nowMs - lastRenewalMs > ttlMs / 2
  if not wasSilent then return end
  local isMember = redis.call('ZSCORE', expiriesKey, memberId)
  if not isMember then return end
  for _, id in ipairs(redis.call('ZRANGE', expiriesKey, 0, -1)) do
    redis.call('ZADD', expiriesKey, 'GT', nowMs + ttlMs / 2, id)
  end
end

-- `seat` is the host and port of an instance. Two live processes cannot share them, so the other member is dead.
local function removeMembersWithSameAddress()
  local address = cjson.decode(profile).seat
  local profiles = redis.call('HGETALL', profilesKey)
  for i = 1, #profiles, 2 do
    local id, otherProfile = profiles[i], profiles[i + 1]
    if id ~= memberId and cjson.decode(otherProfile).seat == address then removeMember(id) end
  end
end

local function removeExpiredAndDeadMembers()
  for _, id in ipairs(redis.call('ZRANGEBYSCORE', expiriesKey, '-inf', nowMs)) do removeMember(id) end
  for _, id in ipairs(renewal.evict or {}) do
    if redis.call('ZSCORE', expiriesKey, id) then removeMember(id) end
  end
end

local function saveProfile()
  if redis.call('HGET', profilesKey, memberId) == profile then return end
  redis.call('HSET', profilesKey, memberId, profile)
  raiseVersion()
end

local function releaseIfHeld(resource)
  if holderOf(redis.call('HGET', holdersKey, resource)) ~= memberId then return end
  redis.call('HDEL', holdersKey, resource)
  raiseVersion()
end

local function acquireIfFree(resource)
  if redis.call('HEXISTS', holdersKey, resource) == 1 then return end
  local token = raiseVersion()
  redis.call('HSET', holdersKey, resource, token .. ' ' .. memberId)
end

followClockStepBack()
extendExpiriesAfterOutage()
if profile ~= '' then
  if renewal.isJoining then removeMembersWithSameAddress() end
  saveProfile()
elseif redis.call('HEXISTS', profilesKey, memberId) == 0 then
  return {}
end
redis.call('ZADD', expiriesKey, nowMs + ttlMs, memberId)
removeExpiredAndDeadMembers()

for _, resource in ipairs(renewal.release or {}) do releaseIfHeld(resource) end
for _, resource in ipairs(renewal.acquire or {}) do acquireIfFree(resource) end
if renewal.isLeaving then removeMember(memberId) end

redis.call('HSET', countersKey, 'version', version, constants.LAST_RENEWAL_FIELD, nowMs)
if hasChanged then redis.call('PUBLISH', channel, version) end
local firstExpiryMs = redis.call('ZRANGE', expiriesKey, 0, 0, 'WITHSCORES')[2] or nowMs + ttlMs
if version == renewal.knownVersion then return { firstExpiryMs - nowMs } end
return { firstExpiryMs - nowMs, version, redis.call('HVALS', profilesKey), redis.call('HGETALL', holdersKey) }
