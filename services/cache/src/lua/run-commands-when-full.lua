#!lua flags=allow-oom,allow-cross-slot-keys
-- Does the same as run-commands.lua, but Redis runs it even while it is full. The flag needs a script of its own.
--
-- KEYS[1]  the hash of fencing tokens in this Cluster slot
-- KEYS[2…] the key of each command
-- ARGV[1]  the partition
-- ARGV[2]  the fencing token
-- ARGV[3]  '1' to return the replies, or '0'
-- ARGV[4…] for each command: its name, the number of arguments after its key, and those arguments
--
-- Returns the replies (an empty list if they were not asked for), or nil if a newer lease has taken over.
local fencedCommands = require('lib/fenced-commands')

return fencedCommands.run
