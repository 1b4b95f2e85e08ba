import { shardOf } from '@shardyard/protocol';
import { expect, test } from 'vitest';
import { partitionsOf, shareEvents } from '../src/bot-shard.ts';
import { cursorsAt } from '../src/delivery/progress.ts';
import { ProgressTracker } from '../src/delivery/progress-tracker.ts';
import { findAcknowledgedCursor } from '../src/delivery/start-cursor.ts';

const at = (count) => ({ id: `${count}-0`, count });
const shardsOf = (count) => Array.from({ length: count }, (_, id) => ({ id, count }));

test('two shards share events exactly when some guild belongs to both', () => {
  const guildIds = Array.from({ length: 64 }, (_, index) => String(BigInt(index + 1e9) << 22n));
  const shards = [1, 2, 3, 4, 6, 8].flatMap(shardsOf);
  for (const a of shards) {
    for (const b of shards) {
      const isShared = guildIds.some((id) => shardOf(id, a.count) === a.id && shardOf(id, b.count) === b.id);
      expect(shareEvents(a, b)).toBe(isShared);
    }
  }
});

test('shard 0 reads every partition, and the others only those with their guilds', () => {
  expect(shardsOf(2).map((shard) => partitionsOf(shard, 4))).toEqual([
    [0, 1, 2, 3],
    [1, 3],
  ]);
  expect(partitionsOf({ id: 1, count: 3 }, 4)).toEqual([0, 1, 2, 3]);
});

test('a sequence number gives the cursors, and unwanted entries add no checkpoints', () => {
  const tracker = new ProgressTracker({ sessionId: 'a', cursors: { 0: at(0), 1: at(0) } });
  tracker.addCheckpoint(1, 0, at(1));
  tracker.addCheckpoint(2, 1, at(1));
  for (let count = 2; count <= 100; count++) tracker.addCheckpoint(2, count % 2, at(count));
  expect(tracker.progress.checkpoints).toHaveLength(3);
  expect(cursorsAt(tracker.progress, 2)).toEqual({ 0: at(100), 1: at(99) });
  tracker.acknowledge(1);
  expect([tracker.progress.cursors, tracker.awaitedSequence]).toEqual([{ 0: at(1), 1: at(0) }, 2]);
  tracker.acknowledge(2);
  expect([tracker.progress.checkpoints, tracker.awaitedSequence]).toEqual([[], 0]);
});

test('a bot may not resume before it has its guilds, or from before what it has acknowledged', () => {
  const tracker = new ProgressTracker({ sessionId: 'a', cursors: { 0: at(0) } });
  tracker.addCheckpoint(3, 0, at(1));
  tracker.acknowledge(3);
  expect(tracker.progress.resumableFrom).toBeUndefined();
  tracker.allowResumeFrom(4);
  tracker.addCheckpoint(5, 0, at(2));
  expect(tracker.progress.resumableFrom).toBe(4);
  tracker.acknowledge(5);
  expect(tracker.progress.resumableFrom).toBe(5);
});

test.for([
  ['nowhere at the first start', {}, undefined],
  ['at its own cursor', { '0/1': 5 }, at(5)],
  ['at the slowest shard of the old count', { '0/2': 9, '1/2': 7 }, at(7)],
  ['at the newer count when it goes back', { '0/1': 5, '0/2': 9, '1/2': 7 }, at(7)],
  ['at its own cursor if a shard of the other count never connected', { '0/1': 5, '0/2': 9 }, at(5)],
  ['at the slowest shard if no count is complete', { '0/2': 9, '1/3': 8 }, at(8)],
])('a single shard starts %s', ([, counts, expected]) => {
  const predecessors = Object.entries(counts).map(([name, acknowledged]) => {
    const [id, count] = name.split('/').map(Number);
    return { shard: { id, count }, progress: { cursors: { 0: at(acknowledged) } } };
  });
  expect(findAcknowledgedCursor({ id: 0, count: 1 }, 0, predecessors)).toEqual(expected);
});
