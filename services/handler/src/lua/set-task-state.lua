#!lua flags=allow-oom
-- Starts or cancels a repeating task, and tells the instance that holds it. It is atomic so that a cancelled task
-- never keeps the time of its last run, and therefore runs at once when it is started again.
--
-- KEYS[1]  the group's task schedule, a hash with the fields `<task>:switch` and `<task>:last`
-- ARGV[1]  the task's name
-- ARGV[2]  'on' or 'off'
-- ARGV[3]  the channel on which to publish the task's name
--
-- Returns the number of subscribers that received the message.
local schedule = KEYS[1]
local task, state, channel = ARGV[1], ARGV[2], ARGV[3]

redis.call('HSET', schedule, task .. ':switch', state)
if state == 'off' then redis.call('HDEL', schedule, task .. ':last') end
return redis.call('PUBLISH', channel, task)
