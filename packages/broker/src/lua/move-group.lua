#!lua flags=allow-oom
-- Puts a consumer group at a cursor, and creates the group if it is missing. It is atomic so that a new group is never
-- seen at the start of the stream.
--
-- KEYS[1]  the stream
-- ARGV[1]  the group's name
-- ARGV[2]  the cursor's id
-- ARGV[3]  the cursor's count: how many entries had been added to the stream up to that id
--
-- Returns nothing.
local readGroups = require('lib/groups').readGroups
local streams = require('lib/streams')

return function(keys, args)
  local streamKey = keys[1]
  local name, id, count = args[1], args[2], tonumber(args[3])

  local group = streams.ensureGroup(streamKey, readGroups(streamKey), name)
  if group.cursor == id then return end
  -- Trimmed entries count as read, or else they would be counted as lost again. And after Redis has lost recent writes,
  -- the cursor's count can be higher than the stream's own.
  local trimmedCount = streams.countTrimmed(streamKey)
  local addedCount = trimmedCount + redis.call('XLEN', streamKey)
  redis.call('XGROUP', 'SETID', streamKey, name, id, 'ENTRIESREAD', math.min(math.max(count, trimmedCount), addedCount))
end
