-- The body of run-commands.lua and run-commands-when-full.lua, whose headers describe the keys and arguments.
-- Every read and write of the cache service goes through this code, so its loop must stay cheap.
local keepNewest = require('keep-newest').keepNewest

-- Returns an error as a table with the field `err`, instead of raising it.
local tryCall = redis.pcall
local FENCES_TTL_SECONDS = 30 * 24 * 60 * 60
local FIRST_COMMAND_ARGUMENT = 4

-- Returns false if a higher token has been seen. Reads record their token too: a new holder may read a value and find
-- that no write is needed, and a late write from the old holder must not change that value afterwards.
local function acceptToken(fencesKey, partition, token)
  local highestToken = redis.call('HGET', fencesKey, partition)
  if highestToken == token then return true end
  if highestToken and tonumber(highestToken) > tonumber(token) then return false end
  redis.call('HSET', fencesKey, partition, token)
  redis.call('EXPIRE', fencesKey, FENCES_TTL_SECONDS)
  return true
end

-- Commands that Redis does not have. Callers name them in the same way as Redis commands.
local customCommands = { keepNewest = keepNewest }

-- Sets a key that several partitions write, unless the key holds the value of a later event. A key expires at its
-- event's time plus the TTL, so a later expiry means a later event. A key with more than the TTL left is always
-- replaced, so that an expiry far in the future cannot block every later write.
function customCommands.setUnlessNewer(key, value, expiresAtMs, ttlMs)
  if tryCall('PEXPIRETIME', key) <= tonumber(expiresAtMs) or tryCall('PTTL', key) > tonumber(ttlMs) then
    return tryCall('SET', key, value, 'PXAT', expiresAtMs)
  end
end

-- A partition's progress key holds the last entry id that was written. This moves it from fromId to toId. If it holds
-- neither, Redis has lost a batch, and the key says 'gap' until the holder reports the loss. A missing key stays so.
function customCommands.advanceProgress(key, fromId, toId)
  local stored = tryCall('GET', key)
  if not stored then return end
  local isContinuous = stored == fromId or stored == toId
  if isContinuous then return tryCall('SET', key, toId, 'KEEPTTL') end
  return tryCall('SET', key, 'gap', 'KEEPTTL')
end

-- Sets a hash field to a number, unless it holds the same or a greater one.
function customCommands.setFieldIfGreater(key, field, value)
  local stored = tonumber(tryCall('HGET', key, field)) or 0
  if stored < tonumber(value) then return tryCall('HSET', key, field, value) end
end

local function run(keys, args)
  local fencesKey = keys[1]
  local partition, token, wantsReplies = args[1], args[2], args[3] == '1'
  if not acceptToken(fencesKey, partition, token) then return false end

  local replies, nameIndex = {}, FIRST_COMMAND_ARGUMENT
  for keyIndex = 2, #keys do
    local key, name, argumentCount = keys[keyIndex], args[nameIndex], args[nameIndex + 1]
    -- The command's arguments follow its name and their count.
    local first = nameIndex + 2
    local last = first + argumentCount - 1
    local customCommand = customCommands[name]
    local reply
    if customCommand then
      reply = customCommand(key, unpack(args, first, last))
    else
      reply = tryCall(name, key, unpack(args, first, last))
    end
    if type(reply) == 'table' and reply.err then
      if not string.find(reply.err, 'WRONGTYPE', 1, true) then return reply end
      -- Another program has stored a different type under this key. Replace it, so that the partition does not stall.
      tryCall('UNLINK', key)
      reply = tryCall(name, key, unpack(args, first, last))
    end
    -- The first command has the second key. A nil would end the list, so false stands for it.
    if wantsReplies then replies[keyIndex - 1] = reply or false end
    nameIndex = last + 1
  end
  return replies
end

return { run = run }
