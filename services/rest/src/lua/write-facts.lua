#!lua flags=allow-oom
-- Stores a batch of rate-limit facts, deletes old ones, and publishes the batch to the other replicas. It is atomic so
-- that the two keys always hold the same facts, and every published fact is also stored.
--
-- KEYS[1]  a sorted set: the name of each fact, scored by its expiry in Unix milliseconds
-- KEYS[2]  a hash: the content of each fact, by name
-- ARGV[1]  the channel
-- ARGV[2]  the instance id of the author
-- ARGV[3]  the facts, as a JSON array of [name, milliseconds to live, content]
-- ARGV[4]  the maximum number of facts to keep
--
-- Returns the number of subscribers that received the batch.
local clock = require('lib/clock')

local expiriesKey, contentsKey = KEYS[1], KEYS[2]
local channel, author, factsJson, maxFacts = ARGV[1], ARGV[2], ARGV[3], tonumber(ARGV[4])

-- One run may delete as many facts as it stores, plus this number. The limit keeps each run short. The extra deletes
-- let later runs remove any old facts that are left.
local MAX_EXTRA_DELETES = 100

-- Formats a number as plain digits. Lua could otherwise write a large number with an exponent, such as 1e+15.
local function asInteger(number)
  return string.format('%.0f', number)
end

local function store(facts, now)
  for _, fact in ipairs(facts) do
    local name, ttlMs, content = fact[1], fact[2], fact[3]
    redis.call('ZADD', expiriesKey, asInteger(now + ttlMs), name)
    redis.call('HSET', contentsKey, name, content)
  end
end

-- Deletes the expired facts. If too many facts are left, it also deletes those that would expire first.
local function deleteSurplus(now, maxDeletes)
  local expiredCount = redis.call('ZCOUNT', expiriesKey, '-inf', now)
  local surplus = math.max(expiredCount, redis.call('ZCARD', expiriesKey) - maxFacts)
  if surplus <= 0 then return end
  local lastIndex = math.min(surplus, maxDeletes) - 1
  local names = redis.call('ZRANGE', expiriesKey, 0, lastIndex)
  redis.call('ZREM', expiriesKey, unpack(names))
  redis.call('HDEL', contentsKey, unpack(names))
end

local function expireKeysWithLastFact()
  local lastNameAndExpiry = redis.call('ZRANGE', expiriesKey, -1, -1, 'WITHSCORES')
  local lastExpiry = lastNameAndExpiry[2]
  if not lastExpiry then return end
  redis.call('PEXPIREAT', expiriesKey, asInteger(lastExpiry))
  redis.call('PEXPIREAT', contentsKey, asInteger(lastExpiry))
end

local now = clock.nowMs()
local facts = cjson.decode(factsJson)
store(facts, now)
deleteSurplus(now, #facts + MAX_EXTRA_DELETES)
expireKeysWithLastFact()
return redis.call('PUBLISH', channel, author .. factsJson)
