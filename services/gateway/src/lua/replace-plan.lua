#!lua flags=allow-oom
-- Replaces the shard plan if it still has the expected version, and tells the gateways. It is atomic so that only one
-- of two simultaneous changes succeeds.
--
-- KEYS[1]  the plan, whose name is also the channel that announces changes
-- ARGV[1]  the expected version, or 0 if no plan is expected
-- ARGV[2]  the new plan, as JSON
--
-- Returns 1, or 0 if the stored plan has a different version.
local planKey = KEYS[1]
local expectedVersion, newPlan = tonumber(ARGV[1]), ARGV[2]

local storedPlan = redis.call('GET', planKey)
local storedVersion = 0
if storedPlan then storedVersion = cjson.decode(storedPlan).version or 0 end
if storedVersion ~= expectedVersion then return 0 end
redis.call('SET', planKey, newPlan)
redis.call('PUBLISH', planKey, '')
return 1
