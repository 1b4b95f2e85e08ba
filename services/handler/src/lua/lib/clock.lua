-- Redis's clock, which is the one clock that all instances share.
local clock = {}

-- Returns the Unix time in whole milliseconds.
function clock.nowMs()
  local time = redis.call('TIME')
  local seconds, microseconds = time[1], time[2]
  return seconds * 1000 + math.floor(microseconds / 1000)
end

return clock
