import { startRedis } from '@shardyard/harness';
import fc from 'fast-check';
import { afterAll, expect, test } from 'vitest';
import { BOT, channel, createTestCache, guild, message } from './test-cache.ts';

const redis = await startRedis();
afterAll(() => redis.close());

async function openChannel(messagesPerChannel: number) {
  const { apply, keys, storedKeys } = createTestCache(redis.client, { messagesPerChannel });
  await apply(['READY', { user: BOT }], ['GUILD_CREATE', guild()]);
  const storedIds = async () => (await redis.client.hkeys(keys.of('messages', '10'))).map(Number).sort((a, b) => a - b);
  return { apply, storedIds, storedKeys };
}

test('a channel holds exactly its newest messages, whatever is added, edited or deleted in whatever order', async () => {
  const type = fc.oneof(
    { weight: 6, arbitrary: fc.constant('MESSAGE_CREATE') },
    fc.constantFrom('MESSAGE_UPDATE', 'MESSAGE_DELETE'),
  );
  // Most messages are the newest so far. The others are late, or old ones that the cache may have missed.
  const age = fc.oneof({ weight: 3, arbitrary: fc.constant(0) }, fc.nat(25));
  const batches = fc.array(fc.array(fc.record({ type, age }), { minLength: 1, maxLength: 3 }), { minLength: 40 });
  const property = fc.asyncProperty(fc.integer({ min: 1, max: 8 }), batches, async (limit, steps) => {
    const { apply, storedIds } = await openChannel(limit);
    let expected: number[] = [];
    // The ids gain a digit on the way.
    let newest = 50;
    for (const batch of steps) {
      const ids = new Set(expected);
      const events = batch.map(({ type, age }) => {
        newest += 2;
        const id = newest - age;
        if (type === 'MESSAGE_DELETE') ids.delete(id);
        else ids.add(id);
        return [type, message(String(id))];
      });
      await apply(...events);
      expected = [...ids].sort((a, b) => a - b).slice(-limit);
      expect(await storedIds()).toEqual(expected);
    }
  });
  await fc.assert(property, { seed: 15, numRuns: 30 });
});

test('a busy channel is listed once for many messages, and leaves no key behind', async () => {
  const { apply, storedKeys } = await openChannel(50);
  await redis.client.config('RESETSTAT');
  for (let id = 1; id <= 150; id++) await apply(['MESSAGE_CREATE', message(String(id))]);
  expect(await redis.client.info('commandstats')).toContain('cmdstat_hkeys:calls=4,');
  await apply(['CHANNEL_DELETE', channel('10')]);
  expect((await storedKeys()).filter((key) => key.includes('messages'))).toEqual([]);
});
