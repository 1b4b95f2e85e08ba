#!lua flags=no-writes
-- Lists the summaries of all dead letters. It is a script so that the large payloads are not sent to the client.
--
-- KEYS[1]  the group's stream of dead letters
-- ARGV: none
--
-- Returns a flat list, oldest first: id, summary, id, summary, …
local stream = KEYS[1]

-- An entry's fields are the list: 'summary', value, 'payload', value, 'key', value.
local SUMMARY_INDEX = 2

local idsAndSummaries = {}
for _, entry in ipairs(redis.call('XRANGE', stream, '-', '+')) do
  local id, fields = entry[1], entry[2]
  idsAndSummaries[#idsAndSummaries + 1] = id
  idsAndSummaries[#idsAndSummaries + 1] = fields[SUMMARY_INDEX]
end
return idsAndSummaries
