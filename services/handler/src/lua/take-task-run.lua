#!lua flags=allow-oom
-- Checks whether a repeating task is due, and if so records the run. It is atomic so that only one caller gets each
-- run. Runs that were missed are skipped.
--
-- KEYS[1]  the group's task schedule, a hash with the fields `<task>:switch` and `<task>:last`
-- ARGV[1]  the task's name
-- ARGV[2]  the task's interval, in milliseconds
-- ARGV[3]  'on' or 'off': the state of a task that has never been started or cancelled
--
-- Returns 0 if the caller must run the task now, TASK_DISABLED if it is off, or else the milliseconds until it is due.
local clock = require('lib/clock')

local schedule = KEYS[1]
local task, intervalMs, defaultState = ARGV[1], tonumber(ARGV[2]), ARGV[3]
local stateField, lastRunField = task .. ':switch', task .. ':last'

local now = clock.nowMs()
local stored = redis.call('HMGET', schedule, stateField, lastRunField)
local state, storedLastRunAt = stored[1] or defaultState, tonumber(stored[2])
if state == 'off' then return constants.TASK_DISABLED end

-- A task that has never run is due at once. If the clock was set back, a stored time in the future counts as now.
local lastRunAt = math.min(now, storedLastRunAt or now - intervalMs)
-- The correction is stored. Otherwise each check would start the interval again.
if storedLastRunAt and storedLastRunAt > now then
  redis.call('HSET', schedule, lastRunField, string.format('%.0f', now))
end
local dueAt = lastRunAt + intervalMs
if now < dueAt then return dueAt - now end

-- Store the time at which this run was scheduled, so that a late start does not delay all later runs.
local lateByMs = (now - lastRunAt) % intervalMs
local scheduledAt = now - lateByMs
-- The format writes a whole number, with no exponent.
redis.call('HSET', schedule, lastRunField, string.format('%.0f', scheduledAt))
return 0
