#!lua flags=allow-oom
-- Claims pending entries for this holder. It is atomic so that it cannot take an entry from a newer holder. It sets
-- each count of attempts to a given number, so it is safe to repeat.
--
-- KEYS[1]   the stream
-- KEYS[2]   the readers hash, which holds each consumer group's fencing token and counts of lost entries
-- ARGV[1]   the consumer group
-- ARGV[2]   the fencing token, which is also this holder's consumer name
-- ARGV[3…]  two values for each entry: its id and the number of this attempt
--
-- Returns 1, or nil if a newer lease has taken over.
local checkTokenAndReadLosses = require('lib/fencing').checkTokenAndReadLosses

local streamKey, readersKey = unpack(KEYS)
local groupName, token = unpack(ARGV, 1, 2)
local FIRST_ENTRY_ARG = 3
local MIN_IDLE_MS = 0

local isHolder = checkTokenAndReadLosses(readersKey, groupName, token)
if not isHolder then return nil end
for i = FIRST_ENTRY_ARG, #ARGV, 2 do
  local id, attempt = unpack(ARGV, i, i + 1)
  redis.call('XCLAIM', streamKey, groupName, token, MIN_IDLE_MS, id, 'RETRYCOUNT', attempt, 'JUSTID')
end
return 1
