// The two parts of a reshard in which events could be lost or repeated: comparing the old and the new set of shards,
// and switching from one to the other. packages/broker/src/appends/overlap-step.ts explains the method.
import { pause } from '@shardyard/async';
import { type Broker, MAX_LAG_MS, type ReshardOverlap, ROUND_MS } from '@shardyard/broker';
import type { Reshard } from '@shardyard/clients/gateway';
import type { ShardSet } from '@shardyard/protocol';
import { catchUp, resourcesOf } from './catch-up.ts';

export interface SwitchDeps {
  readonly broker: Broker;
  readonly overlap: ReshardOverlap;
  readonly from: ShardSet;
  /** Aborts when this gateway is no longer the coordinator. */
  readonly signal: AbortSignal;
}

/** After `interrupted`, the comparison can begin again. After `full`, it would only fill a partition again. */
export type Comparison = { readonly newestSessionAt: number } | 'interrupted' | 'full';

const ROUND_CATCH_UP_TIMEOUT_MS = 8_000;
/** After the switch, a new shard has this long plus a lease's TTL to be connected. That is enough for a takeover. */
const SWITCH_CATCH_UP_TIMEOUT_MS = 20_000;
/** Waiting for duplicates delays no event, so the wait is longer than the lag for which a reshard must be exact. */
const DUPLICATES_TIMEOUT_MS = 2 * MAX_LAG_MS;
const DUPLICATES_POLL_MS = 250;

/** Makes the partitions log the events of both sets, round after round, until they can switch. */
export async function compareSets(
  { broker, overlap, from, signal }: SwitchDeps,
  { to, vacant }: Reshard,
): Promise<Comparison> {
  const newShards = resourcesOf(to);
  const shards = [...resourcesOf(from, vacant), ...newShards];
  const firstSessions = await catchUp(broker, shards, ROUND_CATCH_UP_TIMEOUT_MS, signal);
  if (!firstSessions) return 'interrupted';
  await overlap.compare();
  for (let round = 1; ; round++) {
    await pause(broker.clock, ROUND_MS, signal);
    const sessions = await catchUp(broker, shards, ROUND_CATCH_UP_TIMEOUT_MS, signal);
    // A shard that began a new session has missed events, so its part of the log is incomplete.
    if (shards.some((shard) => sessions?.[shard] !== firstSessions[shard])) return 'interrupted';
    const result = await overlap.endRound(round);
    if (result === 'lost') return 'interrupted';
    if (result === 'full') return 'full';
    if (result === 'ready')
      return { newestSessionAt: Math.max(...newShards.map((shard) => firstSessions[shard] ?? 0)) };
  }
}

/**
 * Switches the partitions to the new set, and waits until that set has brought its copy of each event that the old set
 * has appended. Returns the reasons why events may have been lost or repeated.
 */
export async function switchSets(
  { broker, overlap, signal }: SwitchDeps,
  { to, newestSessionAt = Number.POSITIVE_INFINITY }: Reshard,
): Promise<string[]> {
  const { clock, leaseTtlMs } = broker;
  let result = await overlap.release();
  const deadline = clock.now() + DUPLICATES_TIMEOUT_MS;
  while (result.awaited > 0 && clock.now() < deadline) {
    await pause(clock, DUPLICATES_POLL_MS, signal);
    signal.throwIfAborted();
    result = await overlap.release();
  }
  // A shard that was offline gets more time here, and its replay may bring the last duplicates.
  const sessions = await catchUp(broker, resourcesOf(to), SWITCH_CATCH_UP_TIMEOUT_MS + leaseTtlMs, signal);
  result = await overlap.release();

  const gaps: string[] = [];
  if (result.lostPartitions > 0) {
    gaps.push(
      `${result.lostPartitions} partitions had no complete record of the two sets of shards at the switch. ` +
        'Redis may have lost writes.',
    );
  }
  if (result.unaligned > 0) {
    gaps.push(
      `The old and new shards could not be aligned for ${result.unaligned} guilds. One set lagged by more than ` +
        `${MAX_LAG_MS / 1_000} s, the two received different events, or all of a guild's events were the same.`,
    );
  }
  if (result.awaited > 0)
    gaps.push(`The new shards had still not received ${result.awaited} events of the old shards.`);
  if (!sessions || Object.values(sessions).some((startedAt) => startedAt > newestSessionAt)) {
    gaps.push('A new shard was offline, or lost its session, during the switch.');
  }
  return gaps;
}
