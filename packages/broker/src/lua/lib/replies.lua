-- Converts replies of Redis.

-- Turns a list of the form { name, value, name, value, … } into a table of values by name.
local function toTable(list)
  local result = {}
  for i = 1, #list, 2 do result[list[i]] = list[i + 1] end
  return result
end

return { toTable = toTable }
