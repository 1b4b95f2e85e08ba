#!lua flags=allow-oom
-- Records that a shard event's listeners have ended. The write may arrive after another instance has taken over, so it
-- changes nothing if the cursor has moved.
--
-- KEYS[1]  the group's cursor, which tasks/shard-event-runner.ts describes
-- ARGV[1]  the id that had ended last when the listeners started, or ''
-- ARGV[2]  the event's id
--
-- Returns nothing.
local cursor = KEYS[1]
local previousId, id = ARGV[1], ARGV[2]

if (redis.call('HGET', cursor, 'ended') or previousId) == previousId then redis.call('HSET', cursor, 'ended', id) end
