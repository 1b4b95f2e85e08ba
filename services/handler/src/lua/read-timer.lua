#!lua flags=no-writes
-- Reads one timer. It is atomic so that the time and the payload belong together.
--
-- KEYS[1…2]  the timer keys, which tasks/timer-schedule.ts describes: due times and payloads
-- ARGV[1]    the id
--
-- Returns the due time and the payload. Both are nil if there is no such timer.
local dueTimes, payloads = unpack(KEYS)
local id = ARGV[1]

return { redis.call('ZSCORE', dueTimes, id), redis.call('HGET', payloads, id) }
