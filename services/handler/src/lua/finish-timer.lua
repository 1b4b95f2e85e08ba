#!lua flags=allow-oom
-- Removes a timer whose handler has ended. If the timer was set again in the meantime, the new one stays.
--
-- KEYS[1…3]  the timer keys, which tasks/timer-schedule.ts describes: due times, payloads and starts
-- ARGV[1]    the id
-- ARGV[2]    the payload with which the handler ran, which differs each time that a timer is set
--
-- Returns nothing.
local dueTimes, payloads, starts = unpack(KEYS)
local id, payload = ARGV[1], ARGV[2]

if redis.call('HGET', payloads, id) ~= payload then return end
redis.call('ZREM', dueTimes, id)
redis.call('HDEL', payloads, id)
redis.call('HDEL', starts, id)
