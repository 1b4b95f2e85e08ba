-- Builds the reply of the scripts that read outside any consumer group.
local limitPayload = require('entries').limitPayload

-- Adds id, t, d, shard, s and the annotation of one entry to a flat list. Only the events stream has annotations, so
-- `annotationsKey` is false for interactions. Returns the size of the payload that was added.
local function add(list, annotationsKey, id, t, d, shard, s)
  local annotationEntry = annotationsKey and redis.call('XRANGE', annotationsKey, id, id)[1]
  local annotation = ''
  -- An entry of the annotations stream is { id, { field, annotation } }.
  if annotationEntry then annotation = annotationEntry[2][2] end
  local payload = limitPayload(d)
  for _, value in ipairs({ id, t, payload, shard, s, annotation }) do list[#list + 1] = value end
  return #payload
end

return { add = add }
