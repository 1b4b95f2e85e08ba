#!lua flags=allow-oom
-- Acknowledges entries. It is a script so that one call can serve all partitions.
--
-- KEYS[1]   the stream
-- ARGV[1]   the consumer group
-- ARGV[2…]  the ids
--
-- Returns how many of the entries were pending.
return function(keys, args)
  return redis.call('XACK', keys[1], unpack(args))
end
