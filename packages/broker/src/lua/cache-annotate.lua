#!lua flags=allow-oom
-- Saves annotations under the ids of their events. It is atomic so that a holder whose lease has ended saves none.
--
-- KEYS[1]   the partition's annotations (keys.ts says what each key holds)
-- KEYS[2]   the readers hash, which holds each consumer group's fencing token and counts of lost entries
-- ARGV[1]   the fencing token
-- ARGV[2…]  two values for each annotation: the event's id and the text. The ids must rise.
--
-- Returns 1, or 0 if a newer lease has taken over.
local checkTokenAndReadLosses = require('lib/fencing').checkTokenAndReadLosses

return function(keys, args)
  local annotationsKey, readersKey = unpack(keys)
  local token = args[1]
  local FIRST_ANNOTATION_ARG = 2

  local isHolder = checkTokenAndReadLosses(readersKey, constants.CACHE_GROUP, token)
  if not isHolder then return 0 end
  for i = FIRST_ANNOTATION_ARG, #args, 2 do
    local id, annotation = args[i], args[i + 1]
    -- XADD fails for an id that is not above the newest one, and pcall ignores that. So an event keeps its first
    -- annotation. A second attempt at the batch may compute a wrong one, because the batch may be partly applied.
    redis.pcall('XADD', annotationsKey, id, constants.ANNOTATION_FIELD, annotation)
  end
  return 1
end
