#!lua flags=allow-oom
-- Sets a key. It is a script only for the flag above: a full Redis refuses a plain SET, and shards must be able to
-- start while Redis is full.
--
-- KEYS[1]   the key
-- ARGV[1…]  the value, and any options of SET
--
-- Returns nothing.
redis.call('SET', KEYS[1], unpack(ARGV))
