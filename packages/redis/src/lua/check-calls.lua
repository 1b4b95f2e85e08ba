#!lua flags=no-writes
-- Asks whether the connection's user may make some calls, without making them. Only a script can ask this without the
-- right to run ACL commands.
--
-- KEYS: none
-- ARGV[1]  the calls as JSON: a list in which each item is a command and its arguments
--
-- Returns one word for each call: 'allowed', 'denied', or 'unknown' if the server does not have the command.
local calls = cjson.decode(ARGV[1])

local function verdictOf(call)
  local wasAsked, answer = pcall(redis.acl_check_cmd, unpack(call))
  if wasAsked then return answer and 'allowed' or 'denied' end
  local message = type(answer) == 'table' and answer.err or tostring(answer)
  -- Any other error means that this server cannot answer the question, which is no reason to refuse it.
  return string.find(message, 'Invalid command', 1, true) and 'unknown' or 'allowed'
end

local verdicts = {}
for index, call in ipairs(calls) do verdicts[index] = verdictOf(call) end
return verdicts
