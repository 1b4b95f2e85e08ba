-- Counts a stream's removed entries, and creates missing consumer groups.
local toTable = require('replies').toTable

-- Returns how many entries have been removed from the stream since it was created.
local function countTrimmed(streamKey)
  if redis.call('EXISTS', streamKey) == 0 then return 0 end
  local info = toTable(redis.call('XINFO', 'STREAM', streamKey))
  return info['entries-added'] - info.length
end

-- Returns one group from the result of readGroups, with `entriesRead` always set. A group is missing at the first
-- start, and after Redis lost its data. A missing group is created at the oldest entry and added to `groups`.
local function ensureGroup(streamKey, groups, name)
  local group = groups[name]
  if not group then
    group = { cursor = '0-0', entriesRead = countTrimmed(streamKey), pending = 0 }
    groups[name] = group
    redis.call('XGROUP', 'CREATE', streamKey, name, '0', 'MKSTREAM', 'ENTRIESREAD', group.entriesRead)
  end
  group.entriesRead = group.entriesRead or countTrimmed(streamKey)
  return group
end

return { countTrimmed = countTrimmed, ensureGroup = ensureGroup }
