#!lua flags=allow-oom
-- Tells whether the cache cursor of a partition has ever moved. It only reads.
--
-- KEYS[1]  the events stream
-- ARGV: none
--
-- Returns 1 if the cursor has moved, otherwise 0.
local readGroups = require('lib/groups').readGroups

local streamKey = KEYS[1]

local group = readGroups(streamKey)[constants.CACHE_GROUP]
local INITIAL_CURSOR = '0-0'
if group and group.cursor ~= INITIAL_CURSOR then return 1 end
return 0
