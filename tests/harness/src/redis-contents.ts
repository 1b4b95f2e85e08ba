import type { RedisClient } from '@shardyard/redis';

const READ_BY_TYPE: Readonly<Record<string, readonly string[]>> = {
  string: ['GET'],
  hash: ['HGETALL'],
  list: ['LRANGE', '0', '-1'],
  set: ['SMEMBERS'],
  zset: ['ZRANGE', '0', '-1'],
  stream: ['XRANGE', '-', '+'],
};

/** Every key and value of one server as text, to search for what must not be there. */
export async function readAllOfRedis(redis: RedisClient): Promise<string> {
  const read = async (key: string): Promise<string> => {
    const [command, ...args] = READ_BY_TYPE[await redis.type(key)] ?? [];
    return `${key} ${command ? await redis.call(command, key, ...args) : ''}`;
  };
  return (await Promise.all((await redis.keys('*')).map(read))).join('\n');
}
