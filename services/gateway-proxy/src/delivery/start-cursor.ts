import { isBeforeCursor, lowestCursor, type StreamCursor } from '@shardyard/broker';
import { greatestCommonDivisor } from '@shardyard/protocol';
import type { BotShard } from '../bot-shard.ts';
import type { Predecessor } from './progress.ts';

/**
 * Returns the cursor up to which a shard's predecessors have acknowledged all of its events in a partition, or undefined
 * if it has no predecessor there.
 *
 * After a change of the shard count, several shards of the old count may share this shard's events, and the slowest of
 * them decides. If the bot has used several counts, the count that got furthest decides.
 */
export function findAcknowledgedCursor(
  shard: BotShard,
  partition: number,
  predecessors: readonly Predecessor[],
): StreamCursor | undefined {
  const slowestOf = (list: readonly Predecessor[]): StreamCursor | undefined =>
    lowestCursor(list.flatMap(({ progress }) => progress.cursors[partition] ?? []));
  let furthest: StreamCursor | undefined;
  for (const count of new Set(predecessors.map((predecessor) => predecessor.shard.count))) {
    const ofThisCount = predecessors.filter((predecessor) => predecessor.shard.count === count);
    // If one of these shards never connected, the cursors of the others say nothing about its events.
    const sharingShardCount = count / greatestCommonDivisor(count, shard.count);
    const cursor = ofThisCount.length === sharingShardCount ? slowestOf(ofThisCount) : undefined;
    if (cursor && (!furthest || isBeforeCursor(furthest, cursor))) furthest = cursor;
  }
  return furthest ?? slowestOf(predecessors);
}
