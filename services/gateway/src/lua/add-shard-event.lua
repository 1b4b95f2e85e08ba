#!lua flags=allow-oom
-- Appends a shard event and tells the handlers. Only the latest MAX_SHARD_EVENTS are kept. An event from an
-- earlier holder of the shard is dropped, because it would make a connected shard look disconnected.
--
-- KEYS[1]  the stream of shard events, whose name is also the channel that announces them
-- KEYS[2]  a hash: `<generation>:<shard id>` → the highest fencing token that has appended an event
-- ARGV[1]  the event's name
-- ARGV[2]  its data as JSON, which includes the shard and the time
-- ARGV[3]  '1' if an earlier attempt may have appended it
-- ARGV[4]  the shard's field in the hash
-- ARGV[5]  the caller's fencing token
--
-- Returns nothing.
local stream, holders = KEYS[1], KEYS[2]
local name, json, isRetry = ARGV[1], ARGV[2], ARGV[3] == '1'
local shard, token = ARGV[4], ARGV[5]

if tonumber(token) < tonumber(redis.call('HGET', holders, shard) or 0) then return end
redis.call('HSET', holders, shard, token)

if isRetry then
  for _, entry in ipairs(redis.call('XREVRANGE', stream, '+', '-')) do
    local fields = entry[2]
    if fields[2] == name and fields[4] == json then return end
  end
end
redis.call('XADD', stream, 'MAXLEN', constants.MAX_SHARD_EVENTS, '*', 't', name, 'd', json)
redis.call('PUBLISH', stream, '')
