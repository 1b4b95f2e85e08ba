-- Reads the entries of a stream. Redis gives an entry as { id, { field, value, field, value, … } }.
local toTable = require('replies').toTable

-- Returns t, d, shard and s. Another program may have written the entry, so a missing field is returned as ''.
local function fieldsOf(entry)
  local list = entry[2]
  -- The gateway always writes the fields in this order, so its entries need no table.
  if list[1] == 't' and list[3] == 'd' and list[5] == 'shard' and list[7] == 's' then
    return list[2], list[4], list[6], list[8]
  end
  local fields = toTable(list)
  return fields.t or '', fields.d or '', fields.shard or '', fields.s or ''
end

-- Returns the payload, or '' if it is too large to send to a handler.
local function limitPayload(d)
  return #d <= constants.MAX_EVENT_BYTES and d or ''
end

-- Calls `visit` with each entry after `afterId` and up to `upToId`, until the batch is full. `visit` returns the number
-- of bytes to count for the entry, which must be at least 1.
-- Returns the last id that was visited, the number of visited entries, and 1 if more entries may follow or else 0.
local function scan(streamKey, afterId, upToId, visit)
  local maxEntries, maxBytes = constants.MAX_READ_ENTRIES, constants.MAX_READ_BYTES
  local lastId, count, bytes = afterId, 0, 0
  -- XRANGE copies a whole page while Redis is blocked, and one guild can be megabytes. So the first page is small, and
  -- each later page is as large as the average entry so far allows.
  local pageSize, maxPageSize = 2, 16
  while true do
    local requested = math.min(pageSize, maxEntries - count)
    local page = redis.call('XRANGE', streamKey, '(' .. lastId, upToId, 'COUNT', requested)
    for _, entry in ipairs(page) do
      lastId, count, bytes = entry[1], count + 1, bytes + visit(entry)
      if count >= maxEntries or bytes >= maxBytes then return lastId, count, 1 end
    end
    if #page < requested then return lastId, count, 0 end
    local entriesThatFit = math.ceil((maxBytes - bytes) * count / bytes)
    pageSize = math.max(1, math.min(maxPageSize, entriesThatFit))
  end
end

return { fieldsOf = fieldsOf, limitPayload = limitPayload, scan = scan }
