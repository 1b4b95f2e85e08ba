// During a reshard, the coordinator waits for shards to catch up. A shard has caught up when Redis has stored every
// event that Discord has sent to it so far. That does not prove that Discord has sent everything: the session itself
// may lag. This file has both sides of that call.
import { pause, withTimeout } from '@shardyard/async';
import type { Broker } from '@shardyard/broker';
import { SHARD_POOL, shardResource } from '@shardyard/clients/gateway';
import { readPool } from '@shardyard/coordination';
import type { CallArgs, SessionStartTimes, ShardSet } from '@shardyard/protocol';
import type { ShardManager } from '../shard-manager.ts';

const ANSWER_TIMEOUT_MS = 3_000;
const CALL_GRACE_MS = 1_000;
const RETRY_MS = 100;

/** Answers the call that `catchUp` makes. The reply lists the shards of this instance that caught up in time. */
export async function answerCatchUp(
  manager: ShardManager,
  broker: Broker,
  { resources }: CallArgs<'gateway.flush-shards'>,
): Promise<SessionStartTimes> {
  const sessionStartTimes: SessionStartTimes = {};
  const catchingUp = resources.map(async (resource) => {
    const startedAt = await manager.shards.get(resource)?.catchUp();
    if (startedAt !== undefined) sessionStartTimes[resource] = startedAt;
  });
  await withTimeout(broker.clock, ANSWER_TIMEOUT_MS, 'Catching up', Promise.all(catchingUp)).catch((error: unknown) => {
    broker.log.debug({ err: error }, 'Some shards have not caught up yet. The coordinator will ask again.');
  });
  return sessionStartTimes;
}

/** The lease names of a set's shards. */
export const resourcesOf = (set: ShardSet, except: readonly number[] = []): string[] =>
  [...Array(set.count).keys()].filter((id) => !except.includes(id)).map((id) => shardResource(set, id));

/**
 * Waits until these shards, on any gateway, have stored every event that Discord had sent to them when this was
 * called. Returns when each shard's session began, or undefined if a shard did not catch up in time.
 */
export async function catchUp(
  broker: Broker,
  resources: readonly string[],
  timeoutMs: number,
  signal: AbortSignal,
): Promise<SessionStartTimes | undefined> {
  const { clock, calls } = broker;
  const deadline = clock.now() + timeoutMs;
  const sessionStartTimes: SessionStartTimes = {};
  let waitMs = 0;
  while (true) {
    const behind = resources.filter((resource) => !(resource in sessionStartTimes));
    if (behind.length === 0) return sessionStartTimes;
    if (clock.now() > deadline) return undefined;
    await pause(clock, waitMs, signal);
    signal.throwIfAborted();
    const { holders, members } = await readPool(broker, SHARD_POOL);
    const replies = members.map(async ({ id }) => {
      const call: CallArgs<'gateway.flush-shards'> = {
        resources: behind.filter((resource) => holders.get(resource)?.instanceId === id),
      };
      if (call.resources.length === 0) return;
      Object.assign(
        sessionStartTimes,
        await calls.call(id, 'gateway.flush-shards', call, ANSWER_TIMEOUT_MS + CALL_GRACE_MS),
      );
    });
    // If a call fails, its shards are still behind, so the next pass asks for them again.
    await Promise.allSettled(replies);
    waitMs = RETRY_MS;
  }
}
