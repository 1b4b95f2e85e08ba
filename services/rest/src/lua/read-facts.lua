#!lua flags=no-writes
-- Reads all rate-limit facts that have not expired. It is atomic so that each fact's expiry matches its content.
--
-- KEYS[1]  a sorted set: the name of each fact, scored by its expiry in Unix milliseconds
-- KEYS[2]  a hash: the content of each fact, by name
-- ARGV: none
--
-- Returns an array of [name, milliseconds to live, content]. The content is empty if the hash does not have it.
local clock = require('lib/clock')

local expiriesKey, contentsKey = KEYS[1], KEYS[2]

local now = clock.nowMs()
local namesAndExpiries = redis.call('ZRANGE', expiriesKey, now, '+inf', 'BYSCORE', 'WITHSCORES')
local facts = {}
for i = 1, #namesAndExpiries, 2 do
  local name, expiry = namesAndExpiries[i], namesAndExpiries[i + 1]
  local ttlMs = expiry - now
  local content = redis.call('HGET', contentsKey, name) or ''
  facts[#facts + 1] = { name, ttlMs, content }
end
return facts
