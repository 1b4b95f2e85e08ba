#!lua flags=allow-oom
-- Takes back a permit that never reached its caller: frees its bucket and returns its identify to the budget. It is
-- atomic so that it never frees a bucket that a newer permit blocks.
--
-- KEYS[1]  the budget (see lib/state.lua)
-- KEYS[2]  the windows
-- KEYS[3]  the permits
-- ARGV[1]  the shard id
-- ARGV[2]  the permit id
--
-- Returns nothing.
local state = require('lib/state')

local budgetKey, windowsKey, permitsKey = KEYS[1], KEYS[2], KEYS[3]
local shard, permitId = tonumber(ARGV[1]), ARGV[2]

local budget = state.readBudget(budgetKey)
if not budget.concurrency or budget.concurrency == 0 then return end

local bucket = shard % budget.concurrency
local _, lastPermitId = state.readWindow(windowsKey, bucket)
if lastPermitId == permitId then redis.call('HDEL', windowsKey, bucket) end
local removedPermitCount = redis.call('ZREM', permitsKey, permitId)
budget.remaining = math.min(budget.total, budget.remaining + removedPermitCount)
state.saveBudget(budgetKey, budget)
