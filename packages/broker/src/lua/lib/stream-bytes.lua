-- Measures the memory of a stream.
local SAMPLE_SIZE = 8

local function averageBytes(entries)
  local bytes = 0
  for _, entry in ipairs(entries) do
    for _, text in ipairs(entry[2]) do bytes = bytes + #text end
  end
  return bytes / #entries
end

-- Samples the start, the middle and the end of the stream. The smallest average counts, because an estimate that is too
-- high would drop events. A few large GUILD_CREATEs must not stand for the whole stream.
local function estimateBytes(key)
  local oldest = redis.call('XRANGE', key, '-', '+', 'COUNT', SAMPLE_SIZE)
  if #oldest == 0 then return 0 end
  local newest = redis.call('XREVRANGE', key, '+', '-', 'COUNT', SAMPLE_SIZE)
  -- An id starts with a time in milliseconds.
  local middleMs = math.floor((string.match(oldest[1][1], '^%d+') + string.match(newest[1][1], '^%d+')) / 2)
  local middle = redis.call('XRANGE', key, string.format('%.0f', middleMs), '+', 'COUNT', SAMPLE_SIZE)
  local entryBytes = math.min(averageBytes(oldest), averageBytes(middle), averageBytes(newest))
  return math.floor(entryBytes * redis.call('XLEN', key))
end

-- 'SAMPLES 0' measures every block. Some hosted servers and ACL users lack MEMORY USAGE, and get an estimate.
local function bytesOf(key)
  local reply = redis.pcall('MEMORY', 'USAGE', key, 'SAMPLES', 0)
  local isRefused = type(reply) == 'table'
  if isRefused then return estimateBytes(key) end
  return reply or 0
end

return { bytesOf = bytesOf }
