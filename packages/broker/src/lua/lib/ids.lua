-- Works with the ids of stream entries. An id has the form "<Unix milliseconds>-<counter>".
local find = string.find

local function isBefore(a, b)
  if a == b then return false end
  -- Neither part has leading zeros. So a shorter part is a smaller number, and parts of one length compare as text.
  local aDash, bDash = find(a, '-', 1, true), find(b, '-', 1, true)
  if aDash ~= bDash then return aDash < bDash end
  if #a ~= #b then
    local aMs, bMs = string.sub(a, 1, aDash), string.sub(b, 1, bDash)
    if aMs == bMs then return #a < #b end
    return aMs < bMs
  end
  return a < b
end

return { isBefore = isBefore }
