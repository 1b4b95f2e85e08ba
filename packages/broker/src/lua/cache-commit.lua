#!lua flags=allow-oom
-- Moves the cache cursor past a batch that the cache has applied. It is atomic so that a holder whose lease has ended
-- cannot move the cursor. It never moves the cursor back, so it is safe to repeat.
--
-- KEYS[1]  the events stream (keys.ts says what each key holds)
-- KEYS[2]  the readers hash, which holds each consumer group's fencing token and counts of lost entries
-- KEYS[3]  the partition's READY guild lists
-- ARGV[1]  the fencing token
-- ARGV[2]  the last id of the batch
-- ARGV[3]  how many entries had been added to the stream up to that id
-- ARGV[4]  the cache's total of lost entries at the time when the batch was read
-- ARGV[5]  the channel that announces that the cache cursor has moved
-- ARGV[6]  the stored text of the batch's READY guild list, or ''
--
-- Returns 1, or 0 if a newer lease has taken over.
local isBefore = require('lib/ids').isBefore
local checkTokenAndReadLosses = require('lib/fencing').checkTokenAndReadLosses
local wake = require('lib/wake').wake
local cursors = require('lib/cursor-copies')

local GROUP = constants.CACHE_GROUP

return function(keys, args)
  local streamKey, readersKey, guildListsKey = unpack(keys)
  local token, lastId, entriesRead, lostTotalAtRead, cursorChannel, guildList = unpack(args)

  local isHolder, lostTotal, lostReported, copy = checkTokenAndReadLosses(readersKey, GROUP, token)
  if not isHolder then return 0 end

  -- The batch has told the cache about the losses up to its read. Saving the count avoids a second report.
  -- The stored total is the lower of the two only if Redis has lost recent writes (as in a failover).
  if math.min(lostTotal, lostTotalAtRead) > lostReported then
    redis.call('HSET', readersKey, 'lost-seen:' .. GROUP, lostTotalAtRead)
  end
  -- An earlier attempt at this commit may have removed the guild list already.
  if guildList ~= '' and redis.call('LINDEX', guildListsKey, 0) == guildList then redis.call('LPOP', guildListsKey) end

  -- If Redis has lost the stream, the batch says nothing about the entries that come in its place.
  if not copy and redis.call('EXISTS', streamKey) == 0 then return 1 end
  local cursor, readBefore = cursors.read(streamKey, readersKey, GROUP, token, lostTotal, copy, true)
  if isBefore(cursor, lastId) then
    -- A trim may have raised the group's count since the batch was read.
    cursors.move(streamKey, readersKey, GROUP, token, lostTotal, lastId, math.max(readBefore, entriesRead))
    wake(cursorChannel)
  end
  return 1
end
