-- Reads and writes the state that the identify queue's scripts share. Times are Unix milliseconds on Redis's clock.
--
-- A bucket is a group of shards. A window is the time (5 s) in which only one shard of a bucket may identify.
--
-- The budget is a hash:
--   concurrency  Discord's max_concurrency, which is the number of buckets
--   remaining    the identifies that are left today
--   total        the identifies that Discord allows in a day
--   resetAt      when Discord refills the budget
--   notBefore    no permit is granted until this time has passed
--   clockOffset, clockReadAt  see state.now
--
-- The windows are a hash with two fields for each bucket (shard id % concurrency). A value is a time and a label:
--   <bucket>        when the next permit may be granted, and the id of the last permit ("-" once it is released)
--   first:<bucket>  until when the bucket is reserved, and the id of the waiting shard that it is reserved for
--
-- The permits are a sorted set of permit ids. The score is the time by which Discord has surely seen that Identify.
local state = {}

-- Allows for a delay between Discord seeing an Identify and counting it.
local COUNTING_DELAY_MS = 1000
-- A value in the windows hash is a time without decimals, a space and a label.
local WINDOW_FORMAT = '%.0f %s'
local WINDOW_PATTERN = '(%d+) (.*)'
local MISSING_WINDOW = '0 0'

-- The time never goes back. A step back of Redis's clock is added to an offset, so that no window gets longer.
function state.now(budgetKey)
  local seconds, microseconds = unpack(redis.call('TIME'))
  local redisNow = seconds * 1000 + math.floor(microseconds / 1000)
  if redis.call('EXISTS', budgetKey) == 0 then return redisNow end
  local stored = redis.call('HMGET', budgetKey, 'clockOffset', 'clockReadAt')
  local now = math.max(redisNow + (tonumber(stored[1]) or 0), tonumber(stored[2]) or 0)
  redis.call('HSET', budgetKey, 'clockOffset', now - redisNow, 'clockReadAt', now)
  return now
end

-- Every field except notBefore is nil until Discord's limits have been saved.
function state.readBudget(budgetKey)
  local stored = redis.call('HMGET', budgetKey, 'concurrency', 'remaining', 'total', 'resetAt', 'notBefore')
  return {
    concurrency = tonumber(stored[1]),
    remaining = tonumber(stored[2]),
    total = tonumber(stored[3]),
    resetAt = tonumber(stored[4]),
    notBefore = tonumber(stored[5]) or 0,
  }
end

function state.saveBudget(budgetKey, budget)
  redis.call('HSET', budgetKey, 'concurrency', budget.concurrency, 'remaining', budget.remaining,
    'total', budget.total, 'resetAt', budget.resetAt, 'notBefore', budget.notBefore)
end

-- Returns the time and the label of a value in the windows hash. A missing value has the time 0.
function state.parseWindow(value)
  local time, label = string.match(value or MISSING_WINDOW, WINDOW_PATTERN)
  return tonumber(time), label
end

function state.readWindow(windowsKey, field)
  return state.parseWindow(redis.call('HGET', windowsKey, field))
end

function state.saveWindow(windowsKey, field, time, label)
  redis.call('HSET', windowsKey, field, string.format(WINDOW_FORMAT, time, label))
end

-- The number of permits that Discord may not have counted yet at the given time.
function state.uncountedPermits(permitsKey, time)
  return redis.call('ZCOUNT', permitsKey, time - COUNTING_DELAY_MS, '+inf')
end

return state
