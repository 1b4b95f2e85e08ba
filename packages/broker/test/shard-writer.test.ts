import { partitionOf } from '@shardyard/protocol';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { partitionsOfShard } from '../src/appends/shard-writer.ts';

test('the partition of a guild follows from the time in its snowflake', () => {
  expect(partitionOf('613425648685547541', 16)).toBe(8);
});

test('a shard writes to every partition that its guilds can be in', () => {
  const property = fc.property(
    fc.bigInt(0n, 2n ** 64n),
    fc.integer({ min: 1, max: 100 }),
    fc.integer({ min: 1, max: 64 }),
    (id, count, partitions) => {
      expect(partitionsOfShard(partitionOf(`${id}`, count), count, partitions)).toContain(
        partitionOf(`${id}`, partitions),
      );
    },
  );
  fc.assert(property, { seed: 1 });
  expect(partitionsOfShard(19, 32, 16)).toEqual([3]);
});
