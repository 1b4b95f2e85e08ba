import { startRedis } from '@shardyard/harness';
import { afterAll, expect, test } from 'vitest';
import { defineScript } from '../src/index.ts';

const redis = await startRedis();
afterAll(() => redis.close());

const FILE = new URL('./lua/greet.lua', import.meta.url);

test('a script gets its constants, and each module that it requires runs once', async () => {
  const greet = defineScript(FILE, { GREETING: 'it\'s "$&" ' });
  expect(await greet(redis.client, ['key'], ['Ada'])).toEqual(['it\'s "$&" Ada1', 2]);
});

test('a script keeps the flags on its first line', async () => {
  const greet = defineScript(FILE, { GREETING: '' });
  await expect(greet(redis.client, ['key'], ['write'])).rejects.toThrow('read-only scripts');
});

test('a constant that is not given is an error that names it', () => {
  expect(() => defineScript(FILE)).toThrow('Pass GREETING to defineScript');
});
