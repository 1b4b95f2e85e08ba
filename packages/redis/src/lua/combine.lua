-- Runs several calls of one script. `defineCombinedScript` puts that script's function before this text, as `runCall`.
--
-- KEYS[1]   a key of the first call, by which a Cluster client finds the node
-- ARGV[1]   a JSON list that has, for each call: its number of keys, its number of arguments, and then those values.
--           A value is either a text, or the index in ARGV of a large or binary one.
-- ARGV[2…]  the large and binary values
--
-- Returns two values for each call: 1 and its reply, or 0 and its error message. An error stops only its own call.
-- luacheck: read globals runCall
local packed = cjson.decode(ARGV[1])

local function fill(list, first, count)
  for index = 1, count do
    local value = packed[first + index - 1]
    list[index] = type(value) == 'number' and ARGV[value] or value
  end
  for index = count + 1, #list do list[index] = nil end
end

-- All calls use the same two lists, because allocating memory is what costs most in a script.
local keys, args = {}, {}
local results, count, nextValue = {}, 0, 1
while packed[nextValue] do
  local keyCount, argCount = packed[nextValue], packed[nextValue + 1]
  fill(keys, nextValue + 2, keyCount)
  fill(args, nextValue + 2 + keyCount, argCount)
  nextValue = nextValue + 2 + keyCount + argCount
  local hasReturned, reply = pcall(runCall, keys, args)
  -- Redis's own errors are tables with the field `err`, whether they are raised or returned.
  local message = type(reply) == 'table' and reply.err
  results[count + 1] = (message or not hasReturned) and 0 or 1
  -- A nil would end the list, so false stands for it.
  results[count + 2] = message or reply or false
  count = count + 2
end
return results
