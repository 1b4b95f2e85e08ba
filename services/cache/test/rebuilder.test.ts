import { expect, test } from 'vitest';
import { allowedIdentifies } from '../src/rebuilder.ts';
import { unloadedShards } from '../src/shard-loads.ts';

test.each([
  ['nothing is known', {}, 2, [0, 1]],
  ['one has loaded', { '0/2': '5' }, 2, [1]],
  ['one has loaded since the loss', { '0/2': '5', '1/2': '9', lost: '7' }, 2, [0]],
  ['all loaded before a reshard', { '0/2': '5', '1/2': '5' }, 3, []],
  ['one was missing at a doubling', { '0/2': '5' }, 4, [1, 3]],
  ['one was missing when the count went from 2 to 3', { '0/2': '5', '2/3': '8' }, 3, [0, 1]],
])('shards to load when %s', (_, loads, shardCount, shards) => {
  expect(unloadedShards(loads, shardCount)).toEqual(shards);
});

test.each([
  ['two windows at a time', { remaining: 900, waiting: 0 }, 10, 32],
  ['minus those that are queued', { remaining: 900, waiting: 30 }, 10, 2],
  ['down to a tenth of the budget', { remaining: 103, waiting: 0 }, 10, 3],
  ['leaving a start for every shard', { remaining: 200, waiting: 0 }, 200, 0],
])('a rebuild uses identifies: %s', (_, budget, shardCount, allowed) => {
  expect(allowedIdentifies({ total: 1_000, concurrency: 16, ...budget }, shardCount)).toBe(allowed);
});
