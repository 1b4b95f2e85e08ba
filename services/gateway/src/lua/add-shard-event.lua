#!lua flags=allow-oom
-- Appends a shard event and tells the handlers. Only the latest MAX_SHARD_EVENTS are kept.
--
-- KEYS[1]  the stream of shard events, whose name is also the channel that announces them
-- ARGV[1]  the event's name
-- ARGV[2]  its data as JSON, which includes the shard and the time
-- ARGV[3]  '1' if an earlier attempt may have appended it
--
-- Returns nothing.
local stream = KEYS[1]
local name, json, isRetry = ARGV[1], ARGV[2], ARGV[3] == '1'

if isRetry then
  for _, entry in ipairs(redis.call('XREVRANGE', stream, '+', '-')) do
    local fields = entry[2]
    if fields[2] == name and fields[4] == json then return end
  end
end
redis.call('XADD', stream, 'MAXLEN', constants.MAX_SHARD_EVENTS, '*', 't', name, 'd', json)
redis.call('PUBLISH', stream, '')
