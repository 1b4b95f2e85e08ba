#!lua flags=allow-oom
-- A holder runs this before it gives up its lease, for the entries whose handlers are still running. It moves them to
-- a separate consumer, and later holders skip that consumer's entries. It is atomic so that it cannot take an entry
-- that a newer holder has claimed.
--
-- KEYS[1]   the stream
-- KEYS[2]   the readers hash, which holds each consumer group's fencing token and counts of lost entries
-- ARGV[1]   the consumer group
-- ARGV[2]   the fencing token, which is also this holder's consumer name
-- ARGV[3]   the name of the consumer that gets the entries
-- ARGV[4…]  entry ids
--
-- Returns 1, or nil if a newer lease has taken over.
local checkTokenAndReadLosses = require('lib/fencing').checkTokenAndReadLosses

local streamKey, readersKey = unpack(KEYS)
local groupName, token, finishingConsumer = unpack(ARGV, 1, 3)
local FIRST_ID_ARG = 4
local MIN_IDLE_MS = 0

local isHolder = checkTokenAndReadLosses(readersKey, groupName, token)
if not isHolder then return nil end
for i = FIRST_ID_ARG, #ARGV do
  local id = ARGV[i]
  redis.call('XCLAIM', streamKey, groupName, finishingConsumer, MIN_IDLE_MS, id, 'JUSTID')
end
return 1
