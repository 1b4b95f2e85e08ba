#!lua flags=allow-oom
-- Makes a socket the holder of a progress record. It is atomic so that the previous holder cannot save anything after
-- the new one has read the record.
--
-- KEYS[1]   the holders hash
-- KEYS[2]   the progress hash
-- ARGV[1]   the record's name
-- ARGV[2]   the new holder, as JSON
-- ARGV[3]   1 for a Resume, which may take only a record of its own session, or else 0
-- ARGV[4…]  the names of the records of other shard counts that share events with this one
--
-- Returns false if a Resume may not take the record. Otherwise it returns the progress to start from, as a list of
-- JSON texts: the record's own, or those of the other shard counts if the bot has changed its count.
local holdersKey, progressKey = unpack(KEYS)
local name, holderJson, isResume = ARGV[1], ARGV[2], ARGV[3] == '1'
local otherNames = { unpack(ARGV, 4) }

local function readHolder(recordName)
  local json = redis.call('HGET', holdersKey, recordName)
  return json and cjson.decode(json)
end

local progressList = {}
local function addProgress(recordName)
  local json = redis.call('HGET', progressKey, recordName)
  if json then progressList[#progressList + 1] = json end
end

local previous = readHolder(name)
local isCurrent = previous and not previous.isReplaced
if isResume and not (isCurrent and previous.sessionId == cjson.decode(holderJson).sessionId) then return false end

redis.call('HSET', holdersKey, name, holderJson)
addProgress(name)
if isCurrent and #progressList > 0 then return progressList end

for _, otherName in ipairs(otherNames) do
  local other = readHolder(otherName)
  if other then
    other.isReplaced = true
    redis.call('HSET', holdersKey, otherName, cjson.encode(other))
    addProgress(otherName)
  end
end
return progressList
