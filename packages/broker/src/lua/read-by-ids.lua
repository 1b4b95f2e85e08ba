#!lua flags=allow-oom
-- Reads entries by their ids, until the batch is full. It is atomic so that a trim cannot remove an annotation after
-- its entry has been read.
--
-- KEYS[1]   the stream
-- KEYS[2]   the partition's annotations
-- ARGV[1]   the kind of stream: 'events' or 'interactions'
-- ARGV[2…]  entry ids
--
-- Returns { the number of ids that it looked up, the entries }.
-- The entries are a flat list with six values for each: id, t, d, shard, s, annotation.
local fieldsOf = require('lib/entries').fieldsOf
local annotatedEntries = require('lib/annotated-entries')

local streamKey, kind = KEYS[1], ARGV[1]
-- This is false for interactions, which have no annotations.
local annotationsKey = kind == 'events' and KEYS[2]
local FIRST_ID_ARG = 2

local found, lookedUpCount, bytes = {}, 0, 0
for i = FIRST_ID_ARG, #ARGV do
  local id = ARGV[i]
  local entry = redis.call('XRANGE', streamKey, id, id)[1]
  lookedUpCount = lookedUpCount + 1
  if entry then bytes = bytes + annotatedEntries.add(found, annotationsKey, entry[1], fieldsOf(entry)) end
  if bytes >= constants.MAX_READ_BYTES then break end
end
return { lookedUpCount, found }
