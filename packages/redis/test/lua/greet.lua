#!lua flags=no-writes
-- Uses two modules, of which one also requires the other.
--
-- KEYS[1]  a key to write to, if ARGV[1] is 'write'
-- ARGV[1]  a name
--
-- Returns a greeting and a count.
local nextCount = require('lib/counter')
local greet = require('lib/greeting')
local key, name = KEYS[1], ARGV[1]

if name == 'write' then redis.call('SET', key, name) end
return { greet(name), nextCount() }
