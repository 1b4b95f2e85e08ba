// The least work that a cache can do, for comparison: it reads the events, parses each message and stores it.
// It has no fencing, merging, annotations or limits.
import { Redis } from 'ioredis';

const redis = new Redis(process.env.REDIS_URL, { protocol: 2 });
const streams = JSON.parse(process.env.STREAMS);
const lua = "for i, key in ipairs(KEYS) do redis.call('HSET', key, ARGV[2 * i - 1], ARGV[2 * i]) end";
redis.defineCommand('store', { lua });
for (const stream of streams) await redis.xgroup('CREATE', stream, 'cache', '0', 'MKSTREAM');

const read = ['GROUP', 'cache', 'no-logic', 'COUNT', 256, 'BLOCK', 0, 'NOACK', 'STREAMS', ...streams];
for (;;) {
  for (const [, entries] of await redis.xreadgroup(...read, ...streams.map(() => '>'))) {
    const [keys, pairs] = [[], []];
    for (const [, [, t, , d]] of entries) {
      if (t !== 'MESSAGE_CREATE') continue;
      const { id, channel_id } = JSON.parse(d);
      keys.push(`messages:${channel_id}`);
      pairs.push(id, d);
    }
    await redis.store(keys.length, keys, pairs);
  }
}
