-- Wakes the readers of a partition. streams/wake-ups.ts chooses the channel.

local function wake(channel)
  local suffix = constants.SHARD_CHANNEL_SUFFIX
  local isShardChannel = string.sub(channel, -#suffix) == suffix
  redis.call(isShardChannel and 'SPUBLISH' or 'PUBLISH', channel, '')
end

return { wake = wake }
