-- Reads the consumer groups of a stream.
local toTable = require('replies').toTable

-- Returns the groups by name. Each has these fields:
--   cursor       the id of the last entry that the group has read
--   entriesRead  how many entries had been added to the stream up to that id, or false if Redis does not know
--   pending      how many entries the group has read and not acknowledged
local function readGroups(streamKey)
  local groups = {}
  -- XINFO fails if the stream does not exist. pcall then returns an error table, which has no items to loop over.
  for _, fields in ipairs(redis.pcall('XINFO', 'GROUPS', streamKey)) do
    local info = toTable(fields)
    groups[info.name] = {
      cursor = info['last-delivered-id'],
      entriesRead = info['entries-read'],
      pending = info.pending,
    }
  end
  return groups
end

return { readGroups = readGroups }
