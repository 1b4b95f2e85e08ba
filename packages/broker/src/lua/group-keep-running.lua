#!lua flags=allow-oom
-- Moves entries whose handlers are still running to a consumer that later holders skip. It is atomic so that it
-- cannot take an entry that a newer holder has claimed.
--
-- KEYS[1]   the stream
-- KEYS[2]   the stream's readers hash
-- ARGV[1]   the consumer group
-- ARGV[2]   the fencing token, which is also this holder's consumer name
-- ARGV[3]   the name of the consumer that gets the entries
-- ARGV[4…]  entry ids
--
-- Returns 1, or nil if a newer lease has taken over.
local checkToken = require('lib/fencing').checkToken

local streamKey, readersKey = unpack(KEYS)
local groupName, token, finishingConsumer = unpack(ARGV, 1, 3)
local FIRST_ID_ARG = 4

if not checkToken(readersKey, groupName, token) then return nil end
for i = FIRST_ID_ARG, #ARGV do
  local id = ARGV[i]
  redis.call('XCLAIM', streamKey, groupName, finishingConsumer, 0, id, 'JUSTID')
end
return 1
