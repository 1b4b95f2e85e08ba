#!lua
-- Changes nothing. Its first line declares that it may write, so Redis refuses it whenever it would refuse a write.
--
-- KEYS: none
-- ARGV: none
--
-- Returns 1.
return 1
