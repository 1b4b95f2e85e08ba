#!lua flags=allow-oom
-- Releases a held permit, because Discord has seen its Identify or never will. The window, which is the wait until the
-- bucket's next permit, starts now. The script is atomic so that it never shortens the window of a newer permit.
--
-- KEYS[1]  the budget (see lib/state.lua)
-- KEYS[2]  the windows
-- KEYS[3]  the permits
-- ARGV[1]  the shard id
-- ARGV[2]  the permit id
-- ARGV[3]  the length of a window in milliseconds
-- ARGV[4]  the time that the caller predicts, or '' (see state.now)
--
-- Returns the time.
local state = require('lib/state')

local budgetKey, windowsKey, permitsKey = KEYS[1], KEYS[2], KEYS[3]
local shard, permitId, windowMs = tonumber(ARGV[1]), ARGV[2], tonumber(ARGV[3])

local RELEASED_LABEL = '-'

local now = state.now(KEYS, tonumber(ARGV[4]))
local budget = state.readBudget(budgetKey)
if not budget.concurrency or budget.concurrency == 0 then return now end

local bucket = shard % budget.concurrency
local windowEndsAt, lastPermitId = state.readWindow(windowsKey, bucket)
if lastPermitId == permitId or windowEndsAt < now + windowMs then
  state.saveWindow(windowsKey, bucket, now + windowMs, RELEASED_LABEL)
end
-- Records that Discord has seen the Identify by now. XX changes only a permit that is still in the set.
redis.call('ZADD', permitsKey, 'XX', now, permitId)
return now
