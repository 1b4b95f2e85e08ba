-- Saves a copy of an entry that the cache could not apply, and removes the oldest copies in the same command.
--
-- KEYS[1]  the stream of set-aside entries
-- ARGV[1…] field names and values, alternating
--
-- Returns the id of the copy.
local stream = KEYS[1]
local fieldsAndValues = ARGV

return redis.call('XADD', stream, 'MAXLEN', constants.MAX_COPIES, '*', unpack(fieldsAndValues))
