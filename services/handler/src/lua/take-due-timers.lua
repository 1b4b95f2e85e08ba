#!lua flags=allow-oom
-- Gives the holder of the lease the timers that it must start now, and counts those starts. A timer stays stored until
-- its handler has ended, so after a crash the next holder gets it again. One that has been started ALONE_AFTER_STARTS
-- times may be the cause of the crashes. It runs alone, so that the others are not blamed.
--
-- KEYS[1…4]  the timer keys, which tasks/timer-schedule.ts describes: due times, payloads, starts and holders
-- ARGV[1]    the name of the timers
-- ARGV[2]    the caller's fencing token
-- ARGV[3…]   the ids that the caller is running
--
-- Returns the milliseconds until the next timer is due, or -1 if the caller need not wait for one. Then follows a list
-- of the id, due time, payload and number of earlier starts for each timer to start.
local clock = require('lib/clock')

local dueTimes, payloads, starts, holders = unpack(KEYS)
local name, token = ARGV[1], ARGV[2]
local runningIds = { unpack(ARGV, 3) }

local reply = { -1 }
if tonumber(token) < tonumber(redis.call('HGET', holders, name) or 0) then return reply end
redis.call('HSET', holders, name, token)

local isRunning = {}
for _, id in ipairs(runningIds) do
  if tonumber(redis.call('HGET', starts, id) or 0) > constants.ALONE_AFTER_STARTS then return reply end
  isRunning[id] = true
end

local now = clock.nowMs()
local runningCount = #runningIds
local idsAndTimes = redis.call('ZRANGE', dueTimes, 0, constants.MAX_RUNNING - 1, 'WITHSCORES')
for index = 1, #idsAndTimes, 2 do
  local id, dueAt = idsAndTimes[index], tonumber(idsAndTimes[index + 1])
  if not isRunning[id] then
    if runningCount >= constants.MAX_RUNNING then break end
    if dueAt > now then
      reply[1] = dueAt - now
      break
    end
    local earlierStarts = tonumber(redis.call('HGET', starts, id) or 0)
    local runsAlone = earlierStarts >= constants.ALONE_AFTER_STARTS
    if runsAlone and runningCount > 0 then break end
    redis.call('HINCRBY', starts, id, 1)
    table.insert(reply, { id, dueAt, redis.call('HGET', payloads, id), earlierStarts })
    runningCount = runningCount + 1
    if runsAlone then break end
  end
end
return reply
