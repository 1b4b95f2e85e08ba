import { pause, withTimeout } from '@shardyard/async';
import type { Broker } from '@shardyard/broker';
import { SHARD_POOL, shardResource } from '@shardyard/clients/gateway';
import { readPool } from '@shardyard/coordination';
import type { CallArgs, SessionStartTimes, ShardSet } from '@shardyard/protocol';
import type { Fleet } from '../fleet.ts';

/** Discord passes an event to its sessions one by one, so a heartbeat can overtake it on its way to one of them. */
const FAN_OUT_MS = 250;
const ROUND_MS = 3_000;
const ROUND_GRACE_MS = 1_000;
const RETRY_MS = 100;

export async function answerCatchUp(
  fleet: Fleet,
  broker: Broker,
  { resources }: CallArgs<'gateway.catch-up'>,
): Promise<SessionStartTimes> {
  const sessions: SessionStartTimes = {};
  const catchingUp = resources.map(async (resource) => {
    const startedAt = await fleet.shards.get(resource)?.catchUp();
    if (startedAt !== undefined) sessions[resource] = startedAt;
  });
  await withTimeout(broker.clock, ROUND_MS, 'Catching up', Promise.all(catchingUp)).catch(() => {});
  return sessions;
}

export const resourcesOf = (set: ShardSet, except: readonly number[] = []): string[] =>
  [...Array(set.count).keys()].filter((id) => !except.includes(id)).map((id) => shardResource(set, id));

/**
 * Waits until these shards, wherever they run, have stored every event that Discord had dispatched when this was
 * called. Returns undefined if one has not within the limit.
 */
export async function catchUp(
  broker: Broker,
  resources: readonly string[],
  limitMs: number,
  signal: AbortSignal,
): Promise<SessionStartTimes | undefined> {
  const { clock, calls } = broker;
  const deadline = clock.now() + limitMs;
  const sessions: SessionStartTimes = {};
  for (let waitMs = FAN_OUT_MS; ; waitMs = RETRY_MS) {
    const behind = resources.filter((resource) => !(resource in sessions));
    if (behind.length === 0) return sessions;
    if (clock.now() > deadline) return undefined;
    await pause(clock, waitMs, signal);
    signal.throwIfAborted();
    const { holders, members } = await readPool(broker, SHARD_POOL);
    const asks = members.map(async ({ id }) => {
      const call: CallArgs<'gateway.catch-up'> = {
        resources: behind.filter((resource) => holders.get(resource)?.instanceId === id),
      };
      if (call.resources.length === 0) return;
      Object.assign(sessions, await calls.call(id, 'gateway.catch-up', call, ROUND_MS + ROUND_GRACE_MS));
    });
    await Promise.allSettled(asks);
  }
}
