#!lua flags=allow-oom
-- Appends a dead letter and drops the oldest ones beyond the limit. A retry first looks for the dead letter, in the
-- same atomic step, so that a lost reply does not store it twice. The script may run while Redis is out of memory,
-- because the event cannot be acknowledged until its dead letter is stored.
--
-- KEYS[1]  the group's stream of dead letters
-- ARGV[1]  the summary, as JSON
-- ARGV[2]  the payload, as JSON
-- ARGV[3]  a unique value that is the same in every attempt (stored as `key`)
-- ARGV[4]  '1' if an earlier attempt may have stored the dead letter, or else '0'
--
-- Returns the id of the dead letter.
local stream = KEYS[1]
local summary, payload, uniqueKey = ARGV[1], ARGV[2], ARGV[3]
local isRetry = ARGV[4] == '1'

-- How many of the newest dead letters a retry looks at.
local SEARCH_COUNT = 100
-- An entry's fields are the list: 'summary', value, 'payload', value, 'key', value.
local UNIQUE_KEY_INDEX = 6

local function findStoredId()
  for _, entry in ipairs(redis.call('XREVRANGE', stream, '+', '-', 'COUNT', SEARCH_COUNT)) do
    local id, fields = entry[1], entry[2]
    if fields[UNIQUE_KEY_INDEX] == uniqueKey then return id end
  end
  return nil
end

local storedId = isRetry and findStoredId()
if storedId then return storedId end
return redis.call(
  'XADD', stream, 'MAXLEN', constants.MAX_DEAD_LETTERS, '*', 'summary', summary, 'payload', payload, 'key', uniqueKey
)
