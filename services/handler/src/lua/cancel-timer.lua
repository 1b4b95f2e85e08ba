#!lua flags=allow-oom
-- Removes a timer.
--
-- KEYS[1]    the receipt of this call
-- KEYS[2…4]  the timer keys, which tasks/timer-schedule.ts describes: due times, payloads and starts
-- ARGV[1]    the id
--
-- Returns 'cancelled' or 'absent'.
local receipts = require('lib/receipts')

local receipt, dueTimes, payloads, starts = unpack(KEYS)
local id = ARGV[1]

return receipts.once(receipt, function()
  redis.call('HDEL', payloads, id)
  redis.call('HDEL', starts, id)
  return redis.call('ZREM', dueTimes, id) == 1 and 'cancelled' or 'absent'
end)
