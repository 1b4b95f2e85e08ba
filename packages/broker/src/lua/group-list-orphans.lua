#!lua flags=allow-oom
-- After its lease ends, an instance may still be handling some entries. If that instance then dies, those entries are
-- orphans. This script lists them.
-- It is atomic so that the count and the list are from the same moment.
--
-- KEYS[1]  the stream
-- KEYS[2]  the readers hash, which holds each consumer group's fencing token and counts of lost entries
-- ARGV[1]  the consumer group
-- ARGV[2]  the fencing token
-- ARGV[3]  the ids of the live instances, with a space before and after each id
-- ARGV[4]  the highest entry id to list
--
-- Returns { instanceCount, orphans }, or nil if a newer lease has taken over.
--   instanceCount  the number of former holders, alive or dead, that still have pending entries
--   orphans        a flat list with two values for each orphan: its id, and the number of the next attempt
local toTable = require('lib/replies').toTable
local checkTokenAndReadLosses = require('lib/fencing').checkTokenAndReadLosses

local streamKey, readersKey = unpack(KEYS)
local groupName, token, liveInstanceIds, upToId = unpack(ARGV)

local orphans = {}

local function addOrphansOf(consumerName)
  local pending = redis.call('XPENDING', streamKey, groupName, '-', upToId, constants.MAX_IDS_PER_CALL, consumerName)
  for _, item in ipairs(pending) do
    local id, _, _, deliveryCount = unpack(item)
    orphans[#orphans + 1] = id
    orphans[#orphans + 1] = deliveryCount + 1
  end
end

-- The loss counts are not needed here.
local isHolder = checkTokenAndReadLosses(readersKey, groupName, token)
if not isHolder then return nil end
local instanceCount = 0
-- XINFO fails if the group does not exist. pcall then returns an error table, which has no items to loop over.
for _, fields in ipairs(redis.pcall('XINFO', 'CONSUMERS', streamKey, groupName)) do
  local consumer = toTable(fields)
  -- The entries that a former holder is finishing belong to the consumer "finishing:<instance id>".
  -- For any other consumer, instanceId is nil.
  local instanceId = string.match(consumer.name, '^' .. constants.FINISHING_CONSUMER_PREFIX .. '(.*)')
  if instanceId and consumer.pending > 0 then
    instanceCount = instanceCount + 1
    local isAlive = string.find(liveInstanceIds, ' ' .. instanceId .. ' ', 1, true)
    if not isAlive then addOrphansOf(consumer.name) end
  end
end
return { instanceCount, orphans }
