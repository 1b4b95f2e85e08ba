-- Works with the ids of stream entries. An id has the form "<Unix milliseconds>-<counter>".

local function isBefore(a, b)
  local aMs, aCounter = string.match(a, '^(%d+)-(%d+)$')
  local bMs, bCounter = string.match(b, '^(%d+)-(%d+)$')
  if aMs ~= bMs then return tonumber(aMs) < tonumber(bMs) end
  return tonumber(aCounter) < tonumber(bCounter)
end

return { isBefore = isBefore }
