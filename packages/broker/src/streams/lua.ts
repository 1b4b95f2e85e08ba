export const GROUPS_LUA: string = `
local function toTable(list)
  local result = {}
  for i = 1, #list, 2 do result[list[i]] = list[i + 1] end
  return result
end

-- By name: the id that each group has reached, and how many entries the stream had taken up to there.
local function groupsOf(stream)
  local groups, listed = {}, redis.pcall('XINFO', 'GROUPS', stream)
  for _, fields in ipairs(listed) do
    local group = toTable(fields)
    groups[group.name] = { cursor = group['last-delivered-id'], position = group['entries-read'], pending = group.pending }
  end
  return groups
end
`;

/** Lua that every script on a partition's streams begins with. They all run while Redis is full: they are the way out. */
export const STREAM_LUA: string = `#!lua flags=allow-oom
${GROUPS_LUA}
local function isBefore(a, b)
  local aTime, aCount = string.match(a, '^(%d+)-(%d+)$')
  local bTime, bCount = string.match(b, '^(%d+)-(%d+)$')
  if aTime ~= bTime then return tonumber(aTime) < tonumber(bTime) end
  return tonumber(aCount) < tonumber(bCount)
end

local function trimmedFrom(stream)
  if redis.call('EXISTS', stream) == 0 then return 0 end
  local info = toTable(redis.call('XINFO', 'STREAM', stream))
  return info['entries-added'] - info.length
end

-- A group that is missing, at first or after Redis lost its data, starts at the oldest entry.
local function ensureGroup(stream, groups, name)
  if not groups[name] then
    groups[name] = { cursor = '0-0', position = trimmedFrom(stream), pending = 0 }
    redis.call('XGROUP', 'CREATE', stream, name, '0', 'MKSTREAM', 'ENTRIESREAD', groups[name].position)
  end
  groups[name].position = groups[name].position or trimmedFrom(stream)
  return groups[name]
end

-- Refuses a token lower than the highest seen. Otherwise returns the group's count of lost entries, and how many of
-- those it has dealt with.
local function admit(readers, group, token)
  local stored = redis.call('HMGET', readers, 'token:' .. group, 'lost:' .. group, 'lost-seen:' .. group)
  if stored[1] ~= token then
    if stored[1] and tonumber(stored[1]) > tonumber(token) then return nil end
    redis.call('HSET', readers, 'token:' .. group, token)
  end
  return tonumber(stored[2] or 0), tonumber(stored[3] or 0)
end

-- Returns t, d, shard and s of an entry, with '' for what another writer left out.
local function fieldsOf(entry)
  local f = entry[2]
  if f[1] == 't' and f[3] == 'd' and f[5] == 'shard' and f[7] == 's' then return f[2], f[4], f[6], f[8] end
  local named = toTable(f)
  return named.t or '', named.d or '', named.shard or '', named.s or ''
end

-- Visits the entries after one id and up to another, until the count or the bytes that visit returns are used up.
-- Returns the last id visited, how many there were, and whether more may follow.
local function scan(stream, after, upTo, maxCount, maxBytes, visit)
  local count, bytes, step = 0, 0, 2
  while true do
    local asked = math.min(step, maxCount - count)
    local entries = redis.call('XRANGE', stream, '(' .. after, upTo, 'COUNT', asked)
    for _, entry in ipairs(entries) do
      after, count, bytes = entry[1], count + 1, bytes + visit(entry)
      if count >= maxCount or bytes >= maxBytes then return after, count, 1 end
    end
    if #entries < asked then return after, count, 0 end
    -- A range is copied whole while Redis waits, and one guild can be megabytes. So the step follows the sizes so far.
    step = math.max(1, math.min(16, math.ceil((maxBytes - bytes) * count / bytes)))
  end
end
`;
