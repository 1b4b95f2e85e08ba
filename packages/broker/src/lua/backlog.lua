#!lua flags=no-writes
-- Measures how far behind each consumer group of a stream is. It is atomic so that all numbers are from one moment.
--
-- KEYS[1]  the stream
-- ARGV: none
--
-- Returns { the stream's length, the number of entries ever added, a row for each group }.
-- A row is { name, unread entries, pending entries, the age of the oldest unread entry in milliseconds }.
local readGroups = require('lib/groups').readGroups
local countTrimmed = require('lib/streams').countTrimmed

local streamKey = KEYS[1]

local length = redis.call('XLEN', streamKey)
local seconds, microseconds = unpack(redis.call('TIME'))
local nowMs = seconds * 1000 + microseconds / 1000
local addedCount = countTrimmed(streamKey) + length

local function rowOf(name, group)
  local oldestUnread = redis.call('XRANGE', streamKey, '(' .. group.cursor, '+', 'COUNT', 1)[1]
  if not oldestUnread then return { name, 0, group.pending, 0 } end
  -- Redis does not always know `entriesRead`, so the result is kept between 1 and the stream's length.
  local unreadCount = math.max(1, math.min(length, addedCount - (group.entriesRead or 0)))
  -- An entry's id begins with the time at which the entry was added.
  local addedAtMs = string.match(oldestUnread[1], '^%d+')
  return { name, unreadCount, group.pending, math.max(0, nowMs - addedAtMs) }
end

local rows = {}
for name, group in pairs(readGroups(streamKey)) do rows[#rows + 1] = rowOf(name, group) end
return { length, addedCount, rows }
