#!lua flags=allow-oom
-- Grants a permit to each request whose bucket is free, while the daily budget lasts. A bucket is a group of shards, of
-- which one may identify in each window (5 s). The script is atomic so that two instances never grant a permit in the
-- same window.
--
-- KEYS[1]  the budget (see lib/state.lua)
-- KEYS[2]  the windows
-- KEYS[3]  the permits
-- ARGV[1]  the time that the caller predicts, or '' (see state.now)
-- ARGV[2…] three values for each request, lowest shard first: the shard id, the permit id, and the milliseconds for
--          which the permit blocks its bucket
--
-- Returns an empty list if no budget is stored. Otherwise returns the concurrency, the remaining and the total
-- identifies, the milliseconds until the refill, the milliseconds until the caller should ask again, the list of
-- granted permit ids, and the time.
local state = require('lib/state')

local budgetKey, windowsKey, permitsKey = KEYS[1], KEYS[2], KEYS[3]
local requests = ARGV

local VALUES_PER_REQUEST = 3
local DAY_MS = 86400000

local now = state.now(KEYS, tonumber(ARGV[1]))
local budget = state.readBudget(budgetKey)
if not budget.concurrency then return {} end

local granted = {}
local waitMs = constants.ASK_AGAIN_MS

local function refillBudget()
  budget.remaining = math.max(0, budget.total - state.uncountedPermits(permitsKey, budget.resetAt))
  local daysToAdvance = math.ceil((now - budget.resetAt) / DAY_MS)
  budget.resetAt = budget.resetAt + daysToAdvance * DAY_MS
end

local function handleRequest(shard, permitId, blockMs)
  local bucket = shard % math.max(1, budget.concurrency)
  local reservationField = 'first:' .. bucket
  local windowEndsAt = state.readWindow(windowsKey, bucket)
  local freeAt = math.max(budget.notBefore, windowEndsAt)
  local reservedUntil, reservedFor = state.readWindow(windowsKey, reservationField)

  -- A concurrency of 0 turns all limits off.
  if budget.concurrency == 0 then
    granted[#granted + 1] = permitId
    return
  end
  -- A lower shard goes first, even if it waits at another instance.
  if reservedUntil >= now and shard > tonumber(reservedFor) then return end

  if freeAt < now and budget.remaining > constants.RESERVED_IDENTIFIES then
    granted[#granted + 1] = permitId
    budget.remaining = budget.remaining - 1
    state.saveWindow(windowsKey, bucket, now + blockMs, permitId)
    redis.call('HDEL', windowsKey, reservationField)
    redis.call('ZADD', permitsKey, now + constants.MAX_HOLD_MS, permitId)
  else
    state.saveWindow(windowsKey, reservationField, now + constants.BUCKET_RESERVATION_MS, shard)
    -- The bucket is still blocked at freeAt itself, so the caller waits one millisecond longer.
    if freeAt >= now then waitMs = math.min(waitMs, freeAt + 1 - now) end
  end
end

if now > budget.resetAt then refillBudget() end
for first = 2, #requests, VALUES_PER_REQUEST do
  local shard, permitId, blockMs = unpack(requests, first, first + VALUES_PER_REQUEST - 1)
  handleRequest(tonumber(shard), permitId, tonumber(blockMs))
end
state.saveBudget(budgetKey, budget)
return { budget.concurrency, budget.remaining, budget.total, budget.resetAt - now, waitMs, granted, now }
