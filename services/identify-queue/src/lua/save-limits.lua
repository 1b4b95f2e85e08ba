#!lua flags=allow-oom
-- Merges the limits from Discord's /gateway/bot into the stored budget. It is atomic so that a permit which another
-- instance grants at the same moment is still counted.
--
-- KEYS[1]  the budget (see lib/state.lua)
-- KEYS[2]  the windows
-- KEYS[3]  the permits
-- ARGV[1]  the concurrency
-- ARGV[2]  the remaining identifies, according to Discord
-- ARGV[3]  the daily total
-- ARGV[4]  milliseconds from the request to Discord until the refill
-- ARGV[5]  milliseconds since the request to Discord
-- ARGV[6]  milliseconds in which to grant nothing, if no budget is stored
-- ARGV[7]  the time that the caller predicts, or '' (see state.now)
--
-- Returns the time.
local state = require('lib/state')

local budgetKey, windowsKey, permitsKey = KEYS[1], KEYS[2], KEYS[3]
local concurrency, reportedRemaining, total = tonumber(ARGV[1]), tonumber(ARGV[2]), tonumber(ARGV[3])
local resetAfterMs, ageMs, holdOffMs = tonumber(ARGV[4]), tonumber(ARGV[5]), tonumber(ARGV[6])

local KEEP_PERMITS_MS = 60000

local now = state.now(KEYS, tonumber(ARGV[7]))
local budget = state.readBudget(budgetKey)
local askedAt = now - ageMs

-- A new concurrency puts shards in different buckets, so all current windows must end before the next permit.
local function waitForAllWindows()
  local fieldsAndValues = redis.call('HGETALL', windowsKey)
  for valueIndex = 2, #fieldsAndValues, 2 do
    local endsAt = state.parseWindow(fieldsAndValues[valueIndex])
    budget.notBefore = math.max(budget.notBefore, endsAt)
  end
  redis.call('DEL', windowsKey)
end

if budget.concurrency ~= concurrency then waitForAllWindows() end
if not budget.concurrency then budget.notBefore = math.max(budget.notBefore, now + holdOffMs) end

-- Discord's count misses the permits whose Identify has not arrived yet. Our count misses the identifies of other
-- programs. So our count is kept, but only within the range that Discord's count allows.
local minRemaining = reportedRemaining - state.uncountedPermits(permitsKey, askedAt)
local cappedRemaining = math.min(budget.remaining or 0, reportedRemaining)
budget.remaining = math.max(cappedRemaining, minRemaining)
budget.concurrency = concurrency
budget.total = total
budget.resetAt = askedAt + resetAfterMs

redis.call('ZREMRANGEBYSCORE', permitsKey, '-inf', askedAt - KEEP_PERMITS_MS)
state.saveBudget(budgetKey, budget)
return now
