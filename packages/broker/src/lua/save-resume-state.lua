#!lua flags=allow-oom
-- Saves a shard's resume state if its `revision` is higher than that of the stored one. It is atomic because the
-- caller needs no lease, so a newer holder may save at the same time.
--
-- KEYS[1]  the writers hash, which holds each shard's fencing token, position and resume state
-- ARGV[1]  the writer's name: "<generation>:<shard id>"
-- ARGV[2]  the resume state as JSON
--
-- Returns nothing.
local writersKey = KEYS[1]
local writerName, resumeState = unpack(ARGV)

local field = constants.RESUME_STATE_FIELD_PREFIX .. writerName
local stored = redis.call('HGET', writersKey, field)
if not stored or cjson.decode(stored).revision < cjson.decode(resumeState).revision then
  redis.call('HSET', writersKey, field, resumeState)
end
