#!lua flags=allow-oom
-- Counts one use of a command, if its sliding window has room. It is atomic so that two instances cannot both take the
-- last allowed use.
--
-- KEYS[1]  a sorted set of the interaction ids of recent uses, scored by time
-- ARGV[1]  the maximum number of uses in one window
-- ARGV[2]  the length of the window, in milliseconds
-- ARGV[3]  the id of this interaction
--
-- Returns 0 if the use is allowed, or else the milliseconds until the next use is allowed.
local clock = require('lib/clock')

local uses = KEYS[1]
local maxUses, windowMs, interactionId = tonumber(ARGV[1]), tonumber(ARGV[2]), ARGV[3]

local now = clock.nowMs()
redis.call('ZREMRANGEBYSCORE', uses, '-inf', now - windowMs)

-- If the clock was set back, uses lie in the future. They move back together, so that the newest counts as now.
local newestUseAt = tonumber(redis.call('ZRANGE', uses, -1, -1, 'WITHSCORES')[2])
if newestUseAt and newestUseAt > now then
  for _, id in ipairs(redis.call('ZRANGE', uses, 0, -1)) do redis.call('ZINCRBY', uses, now - newestUseAt, id) end
end

-- A redelivered interaction has been counted already.
if redis.call('ZSCORE', uses, interactionId) then return 0 end

-- A negative index counts back from the newest use, so a use is found only if the window is full. That use must leave
-- the window before another is allowed.
local idAndTime = redis.call('ZRANGE', uses, -maxUses, -maxUses, 'WITHSCORES')
local blockingUseAt = idAndTime[2]
if blockingUseAt then return blockingUseAt + windowMs - now end

redis.call('ZADD', uses, now, interactionId)
redis.call('PEXPIRE', uses, windowMs)
return 0
