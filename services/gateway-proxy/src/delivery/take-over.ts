// Finds where a new session starts, and takes the progress record from the session before it.

import { readEndCursor, type StreamCursor, skipEntriesBefore } from '@shardyard/broker';
import { retryRedis } from '@shardyard/redis';
import { partitionsOf } from '../bot-shard.ts';
import type { ProxyDeps } from '../proxy-deps.ts';
import { readRedisTime } from '../redis-time.ts';
import type { Holder, RecordName } from './progress.ts';
import { findAcknowledgedCursor } from './start-cursor.ts';

/** How long the previous session's bot has to acknowledge what it was sent. */
export const RELEASE_WAIT_MS = 2_000;
const RELEASE_CALL_TIMEOUT_MS = RELEASE_WAIT_MS + 1_000;

export interface Takeover {
  /** Where the new session starts, by partition. */
  readonly cursors: Record<number, StreamCursor>;
  /** Whether the previous session's bot is still connected. */
  readonly hasLivePredecessor: boolean;
}

/** Asks the record's holders to stop sending and to save their progress. Returns whether any of them is connected. */
async function askToRelease({ broker }: ProxyDeps, name: RecordName, holders: readonly Holder[]): Promise<boolean> {
  const answers = holders.map(({ instanceId, writerId }) =>
    broker.calls
      .call(instanceId, 'gateway-proxy.release', { writerId, kind: name.kind }, RELEASE_CALL_TIMEOUT_MS)
      // If the instance is gone or stuck, the new session starts from what was saved last, so nothing is lost.
      .catch(() => false),
  );
  return (await Promise.all(answers)).includes(true);
}

/**
 * Takes a progress record for a new session. The session starts after what its predecessor acknowledged, or at the end
 * of the streams if it has none. Events that are older than the replay window are skipped and counted as lost.
 */
export async function takeOver(
  deps: ProxyDeps,
  name: RecordName,
  holder: Holder,
  signal: AbortSignal,
): Promise<Takeover> {
  const { broker, progressStore, replayWindowMs } = deps;
  const { kind, shard } = name;
  const retry = <Result>(action: () => Promise<Result>): Promise<Result> =>
    retryRedis(broker, { doing: "taking over a bot's shard", signal }, action);

  const previousHolders = await retry(() => progressStore.readHolders(name));
  const openHolders = previousHolders.filter(({ isClosedByBot }) => !isClosedByBot);
  const hasLivePredecessor = await askToRelease(deps, name, openHolders);
  const predecessors = await retry(() => progressStore.take(name, holder));

  let skippedCount = 0;
  const findStart = async (partition: number): Promise<[number, StreamCursor]> => {
    const stream = { kind, partition };
    const acknowledged = findAcknowledgedCursor(shard, partition, predecessors);
    if (!acknowledged) return [partition, await retry(() => readEndCursor(broker, stream))];
    const start = await retry(async () =>
      skipEntriesBefore(broker, stream, acknowledged, (await readRedisTime(broker)) - replayWindowMs),
    );
    // The count falls if Redis has lost the stream. The gateway service reports that loss.
    skippedCount += Math.max(0, start.count - acknowledged.count);
    return [partition, start];
  };
  const cursors = Object.fromEntries(await Promise.all(partitionsOf(shard, broker.partitions).map(findStart)));
  if (skippedCount > 0) {
    const reason =
      `Shard ${shard.id} of the bot was away or behind for so long that up to this many ${kind} were skipped. ` +
      'To keep more, raise GATEWAY_PROXY_REPLAY_MS and BROKER_MAX_EVENTS.';
    broker.losses.record('gateway-proxy-skipped', skippedCount, reason);
  }
  return { cursors, hasLivePredecessor };
}
