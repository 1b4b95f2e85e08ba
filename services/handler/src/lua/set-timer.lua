#!lua
-- Adds a timer, or replaces the one with the same id.
--
-- KEYS[1]    the receipt of this call
-- KEYS[2…5]  the timer keys, which tasks/timer-schedule.ts describes: due times, payloads, starts and holders
-- ARGV[1]    the name of the timers
-- ARGV[2]    the id
-- ARGV[3]    the payload
-- ARGV[4]    'at' or 'after'
-- ARGV[5]    the time or the delay, in milliseconds
--
-- Returns the Unix milliseconds at which the timer is due, or 'full'.
local clock = require('lib/clock')
local receipts = require('lib/receipts')

local receipt, dueTimes, payloads, starts, holders = unpack(KEYS)
local name, id, payload, kind, ms = ARGV[1], ARGV[2], ARGV[3], ARGV[4], tonumber(ARGV[5])

return receipts.once(receipt, function()
  local isNew = redis.call('HEXISTS', payloads, id) == 0
  if isNew and redis.call('HLEN', payloads) >= constants.MAX_TIMERS then return 'full' end
  -- The format writes a whole number, with no exponent.
  local dueAt = string.format('%.0f', kind == 'at' and ms or clock.nowMs() + ms)
  redis.call('ZADD', dueTimes, dueAt, id)
  redis.call('HSET', payloads, id, payload)
  redis.call('HDEL', starts, id)
  redis.call('HSETNX', holders, name, 0)
  -- The holder finds a later timer in time, when it next polls.
  if tonumber(dueAt) - clock.nowMs() <= constants.MAX_POLL_INTERVAL_MS then redis.call('PUBLISH', dueTimes, '') end
  return dueAt
end)
