-- The clock of the Redis server. All replicas use it for the expiry of facts, so their own clocks may differ.
local clock = {}

-- Returns the Unix time in milliseconds.
function clock.nowMs()
  local time = redis.call('TIME')
  local seconds, microseconds = time[1], time[2]
  return seconds * 1000 + math.floor(microseconds / 1000)
end

return clock
