-- Counts its calls, which shows whether the module runs once or once for each `require`.
local count = 0
return function()
  count = count + 1
  return count
end
