-- Builds the reply of a read. streams/batch-reply.ts describes it. Each value of a reply costs the client far more than
-- a value in JSON does, so only the payloads and annotations are values of their own.

-- What is known about the batch that is being built. Scripts build one batch at a time.
local reply, details, entryCount, detailCount
local DETAILS_PER_ENTRY = 5

local function begin()
  -- The first value of each list is filled in by `finish`.
  reply, details, entryCount, detailCount = { false }, { false }, 0, 1
end

local function addEntry(id, attempt, t, d, shard, s)
  entryCount = entryCount + 1
  reply[entryCount + 1] = d
  details[detailCount + 1], details[detailCount + 2], details[detailCount + 3] = id, t, shard
  details[detailCount + 4], details[detailCount + 5] = s, attempt
  detailCount = detailCount + DETAILS_PER_ENTRY
end

local function countEntries()
  return entryCount
end

-- Entries are counted from 1.
local function idAt(number)
  return details[2 + (number - 1) * DETAILS_PER_ENTRY]
end

-- Call this after the last `addEntry`. An entry of the annotations stream is { id, { field, annotation } }.
local function addAnnotation(entry)
  local count = #reply
  reply[count + 1], reply[count + 2] = entry[1], entry[2][2]
end

local function finish(header)
  details[1] = header
  reply[1] = cjson.encode(details)
  return reply
end

return {
  begin = begin,
  addEntry = addEntry,
  countEntries = countEntries,
  idAt = idAt,
  addAnnotation = addAnnotation,
  finish = finish,
}
