#!lua
-- Adds to a whole number in the store. A missing value counts as 0.
--
-- KEYS[1]  the receipt of this call
-- KEYS[2]  the value, as JSON
-- ARGV[1]  the whole number to add
-- ARGV[2]  the TTL in milliseconds for a value that this call creates, or '' for none
--
-- Returns the sum, or 'not-a-number' or 'too-large' if nothing was changed.
local receipts = require('lib/receipts')

local receipt, key = KEYS[1], KEYS[2]
local amount, ttlMs = tonumber(ARGV[1]), ARGV[2]

local MAX_SAFE_INTEGER = 2 ^ 53 - 1
local WHOLE_NUMBER = '^-?%d+$'

return receipts.once(receipt, function()
  local stored = redis.call('GET', key)
  if stored and not string.match(stored, WHOLE_NUMBER) then return 'not-a-number' end
  local before = tonumber(stored or 0)
  if math.max(math.abs(before), math.abs(before + amount)) > MAX_SAFE_INTEGER then return 'too-large' end
  -- The format writes a whole number, with no exponent.
  local sum = string.format('%.0f', before + amount)
  redis.call('SET', key, sum, 'KEEPTTL')
  if not stored and ttlMs ~= '' then redis.call('PEXPIRE', key, ttlMs) end
  return sum
end)
