import { defineScript, type Script } from '@shardyard/redis';
import { STREAM_LUA } from './lua.ts';

/** The consumer that owns what an earlier holder is still running is this, followed by that instance's id. */
export const FINISHING = 'finishing:';
export const IDS_PER_CALL = 500;

/** Every script here takes the stream and its readers as KEYS, and the group and the token as its first ARGV. */
const FENCED_LUA = `${STREAM_LUA}
local stream, group, token = KEYS[1], ARGV[1], ARGV[2]
if not admit(KEYS[2], group, token) then return nil end
`;

/** Further ARGV: ids. Takes one off each entry's count of attempts. */
export const giveBackScript: Script<1 | null> = defineScript(`${FENCED_LUA}
for i = 3, #ARGV do
  local item = redis.call('XPENDING', stream, group, ARGV[i], ARGV[i], 1, token)[1]
  if item and redis.call('XRANGE', stream, ARGV[i], ARGV[i])[1] then
    redis.call('XCLAIM', stream, group, 'unstarted', 0, ARGV[i], 'RETRYCOUNT', item[4] - 1, 'JUSTID')
  end
end
return 1
`);

/** Further ARGV: the new owner, ids. */
export const keepScript: Script<1 | null> = defineScript(`${FENCED_LUA}
for i = 4, #ARGV do redis.call('XCLAIM', stream, group, ARGV[3], 0, ARGV[i], 'JUSTID') end
return 1
`);

/**
 * Lists what was kept by instances that have died. Further ARGV: ' ID ID ' of the live instances, the last id to list.
 * Returns how many instances have kept anything, and each entry's id and next attempt in turn.
 */
export const orphansScript: Script<[keepers: number, orphans: (string | number)[]] | null> = defineScript(`${FENCED_LUA}
local keepers, out = 0, {}
for _, fields in ipairs(redis.pcall('XINFO', 'CONSUMERS', stream, group)) do
  local consumer = toTable(fields)
  local instance = consumer.pending > 0 and string.match(consumer.name, '^${FINISHING}(.*)')
  if instance then keepers = keepers + 1 end
  if instance and not string.find(ARGV[3], ' ' .. instance .. ' ', 1, true) then
    for _, item in ipairs(redis.call('XPENDING', stream, group, '-', ARGV[4], ${IDS_PER_CALL}, consumer.name)) do
      out[#out + 1], out[#out + 2] = item[1], item[4] + 1
    end
  end
end
return { keepers, out }
`);

/** Further ARGV: id and attempt in turn. */
export const claimScript: Script<1 | null> = defineScript(`${FENCED_LUA}
for i = 3, #ARGV, 2 do redis.call('XCLAIM', stream, group, token, 0, ARGV[i], 'RETRYCOUNT', ARGV[i + 1], 'JUSTID') end
return 1
`);
