import { startRedis } from '@shardyard/harness';
import { afterAll, beforeEach, expect, test } from 'vitest';
import { createTestCache } from './test-cache.ts';

const server = await startRedis();
afterAll(() => server.close());
const redis = server.client;
const run = (...commands) => createTestCache(redis).writer.store.writeGroup(commands);
beforeEach(() => redis.del('key'));

test.each([
  ['the previous id', '1-0', '2-0'],
  ['the new id', '2-0', '2-0'],
  ['another id', '0-5', 'gap'],
  ['nothing', null, null],
])('advanceProgress on a key that holds %s', async (_, before, after) => {
  if (before) await redis.set('key', before);
  await run(['advanceProgress', 'key', '1-0', '2-0']);
  expect(await redis.get('key')).toBe(after);
});

test('setFieldIfGreater never lowers a field', async () => {
  await run(...[9, 10, 8].map((value) => ['setFieldIfGreater', 'key', 'field', value]));
  expect(await redis.hget('key', 'field')).toBe('10');
});

test('setUnlessNewer replaces a value that has more than the TTL left', async () => {
  await redis.set('key', 'old', 'EX', 3_600);
  await run(['setUnlessNewer', 'key', 'new', Date.now() + 60_000, 60_000]);
  expect(await redis.get('key')).toBe('new');
});

test('an error other than a wrong type reaches the caller', async () => {
  await expect(run(['EXPIRE', 'key', 'soon'])).rejects.toThrow('not an integer');
});
