#!lua flags=allow-oom
-- Records the bot that a prefix belongs to, unless one is recorded. It is a script so that it also runs when Redis is
-- full: the services must be able to start then, because they free the memory.
--
-- KEYS[1]  the record
-- ARGV[1]  the bot's id
--
-- Returns the id that is recorded.
local recordKey, botId = KEYS[1], ARGV[1]

redis.call('SET', recordKey, botId, 'NX')
return redis.call('GET', recordKey)
