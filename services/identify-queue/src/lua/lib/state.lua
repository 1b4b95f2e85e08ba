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
-- A smaller difference from the caller's prediction is probably the time that the call took.
local MIN_STEP_MS = 100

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

local function postponeEverything(keys, delayMs)
  local budgetKey, windowsKey, permitsKey = unpack(keys)
  local budget = state.readBudget(budgetKey)
  if not budget.concurrency then return end
  budget.resetAt, budget.notBefore = budget.resetAt + delayMs, budget.notBefore + delayMs
  state.saveBudget(budgetKey, budget)
  for _, field in ipairs(redis.call('HKEYS', windowsKey)) do
    local time, label = state.readWindow(windowsKey, field)
    state.saveWindow(windowsKey, field, time + delayMs, label)
  end
  for _, id in ipairs(redis.call('ZRANGE', permitsKey, 0, -1)) do redis.call('ZINCRBY', permitsKey, delayMs, id) end
end

-- Returns the time, and keeps the stored times true when Redis's clock steps. `keys` are the budget, the windows and
-- the permits. `predictedNow` is the time that the caller expects from its own clock, which never steps, or nil.
--
-- A step back is added to an offset, so that no window gets longer. After a step forward, the stored times move forward
-- too, so that no window gets shorter. A slow call looks the same, and only makes the next shard wait a little longer.
function state.now(keys, predictedNow)
  local budgetKey = keys[1]
  local seconds, microseconds = unpack(redis.call('TIME'))
  local redisNow = seconds * 1000 + math.floor(microseconds / 1000)
  if redis.call('EXISTS', budgetKey) == 0 then return redisNow end
  local stored = redis.call('HMGET', budgetKey, 'clockOffset', 'clockReadAt')
  local lastReadAt = tonumber(stored[2]) or 0
  local now = math.max(redisNow + (tonumber(stored[1]) or 0), lastReadAt)
  -- If another instance has run since the step, it has moved the times already, and `lastReadAt` includes the step.
  local stepMs = predictedNow and now - math.max(predictedNow, lastReadAt) or 0
  if stepMs >= MIN_STEP_MS then postponeEverything(keys, stepMs) end
  redis.call('HSET', budgetKey, 'clockOffset', now - redisNow, 'clockReadAt', now)
  return now
end

return state
