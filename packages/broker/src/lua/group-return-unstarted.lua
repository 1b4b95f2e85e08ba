#!lua flags=allow-oom
-- Gives back pending entries that this holder never started, and takes one off their count of attempts. It is atomic
-- so that it cannot change an entry that a newer holder has claimed.
--
-- KEYS[1]   the stream
-- KEYS[2]   the readers hash, which holds each consumer group's fencing token and counts of lost entries
-- ARGV[1]   the consumer group
-- ARGV[2]   the fencing token, which is also this holder's consumer name
-- ARGV[3…]  entry ids
--
-- Returns 1, or nil if a newer lease has taken over.
local checkTokenAndReadLosses = require('lib/fencing').checkTokenAndReadLosses

local streamKey, readersKey = unpack(KEYS)
local groupName, token = unpack(ARGV, 1, 2)
local FIRST_ID_ARG = 3
local MIN_IDLE_MS = 0

local isHolder = checkTokenAndReadLosses(readersKey, groupName, token)
if not isHolder then return nil end
for i = FIRST_ID_ARG, #ARGV do
  local id = ARGV[i]
  local pendingItem = redis.call('XPENDING', streamKey, groupName, id, id, 1, token)[1]
  -- XCLAIM would silently drop an entry that has been trimmed. It must stay pending, so that its loss is counted.
  if pendingItem and redis.call('XRANGE', streamKey, id, id)[1] then
    local _, _, _, deliveryCount = unpack(pendingItem)
    redis.call('XCLAIM', streamKey, groupName, 'unstarted', MIN_IDLE_MS, id, 'RETRYCOUNT', deliveryCount - 1, 'JUSTID')
  end
end
return 1
