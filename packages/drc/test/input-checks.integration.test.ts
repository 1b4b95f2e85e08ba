import { startRedis } from '@shardyard/harness';
import { afterAll, expect, test, vi } from 'vitest';
import { createCache } from '../src/public.ts';

const redis = await startRedis();
afterAll(() => redis.close());

test('bad input is refused before it becomes part of a key or a REST path', async () => {
  const rest = vi.fn(async () => ({}));
  const cache = createCache(redis.client, { rest });
  for (const id of ['../1', '', 5, undefined]) await expect(cache.users.fetch(id)).rejects.toThrow('Discord id');
  await expect(cache.members.page('100', { limit: 0 })).rejects.toThrow('1 to 1000');
  await expect(createCache(redis.client).users.fetch('1')).rejects.toThrow('Pass "rest"');
  expect(() => createCache(redis.client, { prefix: '' })).toThrow('empty');
  expect(rest).not.toHaveBeenCalled();
});
