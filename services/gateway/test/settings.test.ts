import { parseConfig } from '@shardyard/config';
import { shardOf } from '@shardyard/protocol';
import { expect, test } from 'vitest';

test("the shard formula gives Discord's own example, and refuses invalid arguments", () => {
  expect(shardOf('613425648685547541', 16)).toBe(8);
  expect(() => shardOf('', 16)).toThrow('guild id');
  expect(() => shardOf('1', 0)).toThrow('shard count');
});

test('SHARD_IDS takes lists and ranges as people write them', () => {
  expect(parseConfig({ SHARD_IDS: '[12, 0 - 2 5..6, 1]' }).config.SHARD_IDS).toEqual([0, 1, 2, 5, 6, 12]);
});

test.for([
  [{ SHARD_IDS: '3-1' }, 'rising ranges'],
  [{ SHARD_IDS: '0-99999999999' }, 'below 16384'],
  [{ SHARD_IDS: '0-4', SHARD_COUNT: '4' }, 'from 0 to 3'],
  [{ GATEWAY_IGNORE_EVENTS: 'TYPING_START,guild_role_update' }, 'GUILD_ROLE_UPDATE, which the cache needs'],
  [{ GATEWAY_IGNORE_EVENTS: 'TYPING' }, "Discord's names"],
] as const)('%o is refused', ([env, why]) => {
  expect(() => parseConfig(env)).toThrow(why);
});
