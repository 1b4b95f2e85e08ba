-- Reads the consumer groups of a stream.

-- Returns the groups by name. Each has these fields:
--   cursor       the id of the last entry that the group has read
--   entriesRead  how many entries had been added to the stream up to that id, or false if Redis does not know
--   pending      how many entries the group has read and not acknowledged
local function readGroups(streamKey)
  local groups = {}
  -- XINFO fails if the stream does not exist. pcall then returns an error table, which has no items to loop over.
  local list = redis.pcall('XINFO', 'GROUPS', streamKey)
  for index = 1, #list do
    local fields = list[index]
    local name, cursor, entriesRead, pending
    -- `fields` is { field, value, field, value, … }. Picking four values costs less than making a table of them all.
    for i = 1, #fields, 2 do
      local field, value = fields[i], fields[i + 1]
      if field == 'name' then name = value
      elseif field == 'last-delivered-id' then cursor = value
      elseif field == 'entries-read' then entriesRead = value
      elseif field == 'pending' then pending = value
      end
    end
    groups[name] = { cursor = cursor, entriesRead = entriesRead, pending = pending }
  end
  return groups
end

return { readGroups = readGroups }
