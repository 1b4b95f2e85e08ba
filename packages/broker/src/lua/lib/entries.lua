-- Reads the entries of a stream. Redis gives an entry as { id, { field, value, field, value, … } }.
local toTable = require('replies').toTable

-- Returns t (the event's name), d (its payload), shard and s (Discord's sequence number). Another program may have
-- written the entry, so a missing field is returned as ''.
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
  if #d > constants.MAX_EVENT_BYTES then return '' end
  return d
end

-- XRANGE copies a whole page while Redis is blocked, and one guild can be megabytes.
local SMALL_PAGE_SIZE, MAX_PAGE_SIZE = 2, 16

-- Calls `visit` with each entry after `afterId` and up to `upToId`, until the batch is full. `visit` returns the size
-- of the entry's payload. An `upToId` of '+' means the end of the stream. A reader whose previous batch was not full
-- passes `isCaughtUp`, and then usually needs only one page.
-- Returns the last id that was visited, the number of visited entries, and 1 if more entries may follow or else 0.
local function scan(streamKey, afterId, upToId, visit, isCaughtUp)
  local maxEntries, maxBytes = constants.MAX_READ_ENTRIES, constants.MAX_READ_BYTES
  local lastId, count, bytes = afterId, 0, 0
  -- Each later page is as large as the average entry so far allows.
  local pageSize = isCaughtUp and MAX_PAGE_SIZE or SMALL_PAGE_SIZE
  while true do
    -- The '(' leaves out the entry `lastId` itself.
    local page = redis.call('XRANGE', streamKey, '(' .. lastId, upToId, 'COUNT', pageSize)
    for index = 1, #page do
      local entry = page[index]
      lastId, count = entry[1], count + 1
      -- Each entry counts for one more byte, so that the division below is never by zero.
      bytes = bytes + visit(entry) + 1
      if count >= maxEntries or bytes >= maxBytes then return lastId, count, 1 end
    end
    if #page < pageSize or lastId == upToId then return lastId, count, 0 end
    -- The remaining bytes are divided by the average size of an entry, which is bytes / count.
    local entriesThatFit = math.ceil((maxBytes - bytes) * count / bytes)
    pageSize = math.min(MAX_PAGE_SIZE, maxEntries - count, entriesThatFit)
  end
end

return { fieldsOf = fieldsOf, limitPayload = limitPayload, scan = scan }
