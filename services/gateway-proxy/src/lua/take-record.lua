#!lua flags=allow-oom
-- Makes a socket the holder of a progress record. It is atomic so that the previous holder cannot save anything after
-- the new one has read the record.
--
-- KEYS[1]   the holders hash
-- KEYS[2]   the progress hash
-- ARGV[1]   the record's name
-- ARGV[2]   the new holder, as JSON
-- ARGV[3]   1 for a Resume, which may take only a record of its own session, or else 0
-- ARGV[4…]  the names of the records of other shard counts that share events with this one. They become replaced.
--
-- Returns false if a Resume may not take the record. Otherwise it returns the progress of this record and then that of
-- each of the others, as JSON, or '' for a record that has none.
local holdersKey, progressKey = unpack(KEYS)
local name, holderJson, isResume = ARGV[1], ARGV[2], ARGV[3] == '1'
local FIRST_OTHER_ARG = 4

local function readHolder(recordName)
  local json = redis.call('HGET', holdersKey, recordName)
  return json and cjson.decode(json)
end

local function readProgress(recordName)
  return redis.call('HGET', progressKey, recordName) or ''
end

if isResume then
  local previous = readHolder(name)
  if not previous or previous.isReplaced or previous.sessionId ~= cjson.decode(holderJson).sessionId then
    return false
  end
end

redis.call('HSET', holdersKey, name, holderJson)
local progressList = { readProgress(name) }
for index = FIRST_OTHER_ARG, #ARGV do
  local otherName = ARGV[index]
  local other = readHolder(otherName)
  if other then
    other.isReplaced = true
    redis.call('HSET', holdersKey, otherName, cjson.encode(other))
  end
  progressList[#progressList + 1] = readProgress(otherName)
end
return progressList
