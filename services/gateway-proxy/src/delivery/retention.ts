import { pause, TICK_MS, untilNextTick } from '@shardyard/async';
import {
  isBeforeCursor,
  lowestCursor,
  moveGroupTo,
  readEndCursor,
  STREAM_KINDS,
  type StreamAddress,
  type StreamCursor,
  skipEntriesBefore,
} from '@shardyard/broker';
import { BOTS_GROUP } from '@shardyard/protocol';
import { logRedisError } from '@shardyard/redis';
import type { ProxyDeps } from '../proxy-deps.ts';
import { readRedisTime } from '../redis-time.ts';
import type { StoredRecord } from './progress-store.ts';

/** A bot shard that has not connected for this long is forgotten. If it comes back, it starts like a new one. */
const RECORD_TTL_MS = 7 * 86_400_000;

/** The records that no session can need any more: expired ones, and those of a shard count that is fully replaced. */
export function findObsolete(records: readonly StoredRecord[], now: number): StoredRecord[] {
  const current = records.filter(({ holder, progress }) => progress && !holder.isReplaced);
  const countByShardSet = new Map<string, number>();
  const kindsWithAllShards = new Set<string>();
  for (const { kind, shard } of current) {
    const shardsSeen = (countByShardSet.get(`${kind} ${shard.count}`) ?? 0) + 1;
    countByShardSet.set(`${kind} ${shard.count}`, shardsSeen);
    if (shardsSeen === shard.count) kindsWithAllShards.add(kind);
  }
  return records.filter(
    ({ kind, holder }) => now - holder.seenAt > RECORD_TTL_MS || (holder.isReplaced && kindsWithAllShards.has(kind)),
  );
}

/**
 * Keeps the broker from trimming entries that a bot still needs. One consumer group stands for all bots, at the lowest
 * cursor of any of them, but never further back than the replay window. One instance at a time runs this.
 */
export async function holdEntriesForBots(deps: ProxyDeps, signal: AbortSignal): Promise<void> {
  const { broker, clock, progressStore, replayWindowMs } = deps;
  /** For an absent bot, where the replay window began in the last tick. This saves scanning its backlog again. */
  const windowStarts = new Map<string, StreamCursor>();

  async function findOldestNeeded(stream: StreamAddress, records: readonly StoredRecord[]): Promise<StreamCursor> {
    const cursors = records.flatMap(
      ({ kind, progress }) => (kind === stream.kind && progress?.cursors[stream.partition]) || [],
    );
    const lowest = lowestCursor(cursors);
    if (!lowest) return readEndCursor(broker, stream);
    const key = `${stream.kind} ${stream.partition}`;
    const earlier = windowStarts.get(key);
    const from = earlier && isBeforeCursor(lowest, earlier) ? earlier : lowest;
    const oldestNeeded = await skipEntriesBefore(broker, stream, from, (await readRedisTime(broker)) - replayWindowMs);
    if (oldestNeeded.id === lowest.id) windowStarts.delete(key);
    else windowStarts.set(key, oldestNeeded);
    return oldestNeeded;
  }

  async function moveGroup(): Promise<void> {
    const records = await progressStore.readAll();
    const streams = STREAM_KINDS.flatMap((kind) =>
      Array.from({ length: broker.partitions }, (_, partition) => ({ kind, partition })),
    );
    await Promise.all(
      streams.map(async (stream) => moveGroupTo(broker, stream, BOTS_GROUP, await findOldestNeeded(stream, records))),
    );
    await Promise.all(findObsolete(records, clock.now()).map((record) => progressStore.delete(record)));
  }

  while (!signal.aborted) {
    await moveGroup().catch((error) => logRedisError(broker, error, 'keeping events for bots'));
    await pause(clock, untilNextTick(clock, TICK_MS), signal);
  }
}
