#!lua
-- Stores a value, unless its key has one.
--
-- KEYS[1]  the receipt of this call
-- KEYS[2]  the value, as JSON
-- ARGV[1]  the new value
-- ARGV[2]  its TTL in milliseconds, or '' for none
--
-- Returns 'set' or 'present'.
local receipts = require('lib/receipts')

local receipt, key = KEYS[1], KEYS[2]
local json, ttlMs = ARGV[1], ARGV[2]

return receipts.once(receipt, function()
  if not redis.call('SET', key, json, 'NX') then return 'present' end
  if ttlMs ~= '' then redis.call('PEXPIRE', key, ttlMs) end
  return 'set'
end)
