#!lua flags=allow-oom
-- Stores the fencing token of a shard's new holder, and reads the shard's position and resume state in one partition.
-- It is atomic so that the earlier holder cannot append anything after the position that this script returns.
-- It has the flag `allow-oom`, so that a shard can change its holder while Redis is full.
--
-- KEYS[1]  the writers hash, which holds each shard's fencing token, position and resume state
-- ARGV[1]  the writer's name: "<generation>:<shard id>"
-- ARGV[2]  the fencing token
--
-- Returns { position, resume state or '' }, or {} if a newer lease has taken over.
local writersKey = KEYS[1]
local writerName, token = unpack(ARGV)

local tokenAndPositionField = constants.POSITION_FIELD_PREFIX .. writerName
local resumeStateField = constants.RESUME_STATE_FIELD_PREFIX .. writerName
local tokenAndPosition, resumeState = unpack(redis.call('HMGET', writersKey, tokenAndPositionField, resumeStateField))
-- The field holds "<fencing token> <position>". A shard that has never written starts with 0 for both.
local storedToken, position = string.match(tokenAndPosition or '0 0', '(%d+) (%d+)')
if tonumber(storedToken) > tonumber(token) then return {} end

redis.call('HSET', writersKey, tokenAndPositionField, token .. ' ' .. position)
return { position, resumeState or '' }
