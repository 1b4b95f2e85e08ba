// The one list of the Redis commands that Shardyard runs, in scripts or directly. The check at start and the ACL line
// in docs/redis.md both come from it.
//
// Each item is a sample call. `key` and `channel` stand for a name under the prefix. Redis is only asked whether the
// call would be allowed, but it still needs a valid number of arguments to find the keys.

/** Every server must allow these. They are enough for a server that holds only the cache. */
const BASIC_CALLS = [
  'INFO',
  'PING',
  'TIME',
  'EVAL script 1 key',
  'EVALSHA hash 1 key',
  'DEL key',
  'EXISTS key',
  'EXPIRE key 1',
  'PEXPIRE key 1',
  'PEXPIREAT key 1',
  'PEXPIRETIME key',
  'PTTL key',
  'UNLINK key',
  'GET key',
  'MGET key',
  'SET key value',
  'HDEL key field',
  'HEXISTS key field',
  'HGET key field',
  'HGETALL key',
  'HINCRBY key field 1',
  'HKEYS key',
  'HLEN key',
  'HMGET key field',
  'HSET key field value',
  'HSETNX key field value',
  'HVALS key',
  'ZADD key 1 member',
  'ZCARD key',
  'ZCOUNT key 0 1',
  'ZRANGE key 0 1',
  'ZRANGEBYLEX key - +',
  'ZRANGEBYSCORE key 0 1',
  'ZREM key member',
  'ZREMRANGEBYSCORE key 0 1',
  'ZSCORE key member',
];

/** The server at REDIS_URL must allow these too. */
const BROKER_CALLS = [
  'LINDEX key 0',
  'LLEN key',
  'LPOP key',
  'LRANGE key 0 1',
  'LTRIM key 0 1',
  'RPUSH key item',
  'SADD key member',
  'SMEMBERS key',
  'SREM key member',
  'ZINCRBY key 1 member',
  'XACK key group 0',
  'XADD key * field value',
  'XCLAIM key group consumer 0 0',
  'XDEL key 0',
  'XGROUP|CREATE key group 0',
  'XGROUP|DELCONSUMER key group consumer',
  'XGROUP|DESTROY key group',
  'XGROUP|SETID key group 0',
  'XINFO|CONSUMERS key group',
  'XINFO|GROUPS key',
  'XINFO|STREAM key',
  'XLEN key',
  'XPENDING key group',
  'XRANGE key - +',
  'XREVRANGE key + -',
  'XTRIM key MAXLEN 1',
  'PUBLISH channel message',
  'SUBSCRIBE channel',
  'UNSUBSCRIBE channel',
  'SPUBLISH channel message',
  'SSUBSCRIBE channel',
  'SUNSUBSCRIBE channel',
  'PUBSUB|NUMSUB',
];

/** ioredis runs these to find the node that has a key. */
const CLUSTER_CALLS = ['ASKING', 'CLUSTER|INFO', 'CLUSTER|SLOTS'];

/**
 * The check at start leaves these out. Connecting proves SELECT, and only a URL with a database other than 0 needs it.
 * Without MEMORY USAGE, the size of a stream is estimated.
 */
const OPTIONAL_CALLS = ['SELECT 1', 'MEMORY|USAGE key'];

export interface SampleCall {
  /** As an ACL rule writes it, such as `GET` or `XGROUP|CREATE`. */
  readonly command: string;
  readonly args: readonly string[];
}

function parseCall(text: string): SampleCall {
  const [command = '', ...args] = text.split(' ');
  return { command, args };
}

export const ALL_CALLS: readonly SampleCall[] = [
  ...BASIC_CALLS,
  ...BROKER_CALLS,
  ...CLUSTER_CALLS,
  ...OPTIONAL_CALLS,
].map(parseCall);

export function callsNeeded({ isBroker, isCluster }: { isBroker: boolean; isCluster: boolean }): SampleCall[] {
  return [...BASIC_CALLS, ...(isBroker ? BROKER_CALLS : []), ...(isCluster ? CLUSTER_CALLS : [])].map(parseCall);
}

const GLOB_CHARACTERS = /[*?[\]\\]/g;

/** Returns the rules for `ACL SETUSER` that allow these calls under the prefix. */
export function aclRules(prefix: string, calls: readonly SampleCall[] = ALL_CALLS): string {
  const pattern = `${prefix.replace(GLOB_CHARACTERS, '\\$&')}:*`;
  const uses = (placeholder: string): boolean => calls.some(({ args }) => args.includes(placeholder));
  return [
    ...(uses('key') ? [`~${pattern}`] : []),
    ...(uses('channel') ? [`&${pattern}`] : []),
    ...calls.map(({ command }) => `+${command.toLowerCase()}`),
  ].join(' ');
}
