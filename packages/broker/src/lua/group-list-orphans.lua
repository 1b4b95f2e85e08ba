#!lua flags=allow-oom
-- Lists orphans: entries that an earlier holder kept running after its lease ended, and whose instance has since died.
-- It is atomic so that the count and the list are from the same moment.
--
-- KEYS[1]  the stream
-- KEYS[2]  the readers hash, which holds each consumer group's fencing token and counts of lost entries
-- ARGV[1]  the consumer group
-- ARGV[2]  the fencing token
-- ARGV[3]  the ids of the live instances, as ' ID ID '
-- ARGV[4]  the highest entry id to list
--
-- Returns { a count, the orphans }, or nil if a newer lease has taken over. The count says how many instances, dead or
-- alive, have kept entries. The orphans are a flat list with two values for each: its id and its next attempt's number.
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

local isHolder = checkTokenAndReadLosses(readersKey, groupName, token)
if not isHolder then return nil end
local instanceCount = 0
-- XINFO fails if the group does not exist. pcall then returns an error table, which has no items to loop over.
for _, fields in ipairs(redis.pcall('XINFO', 'CONSUMERS', streamKey, groupName)) do
  local consumer = toTable(fields)
  -- Kept entries belong to a consumer whose name is a prefix and an instance id. For other consumers this is nil.
  local instanceId = string.match(consumer.name, '^' .. constants.FINISHING_CONSUMER_PREFIX .. '(.*)')
  if instanceId and consumer.pending > 0 then
    instanceCount = instanceCount + 1
    local isAlive = string.find(liveInstanceIds, ' ' .. instanceId .. ' ', 1, true)
    if not isAlive then addOrphansOf(consumer.name) end
  end
end
return { instanceCount, orphans }
