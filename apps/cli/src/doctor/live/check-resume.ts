// The step of the live check that edits the message while its shard is disconnected.
import { pause } from '@shardyard/async';
import { readPlan, readShardReports, ShardRouter } from '@shardyard/clients/gateway';
import { replayUseOf, type ShardCommand, type ShardReport } from '@shardyard/protocol';
import { type LiveDeps, type Outcome, passed, pollFor, skipped } from './live-deps.ts';
import type { TestMessage } from './test-message.ts';

/** A guild in an outage also counts as loading, so the shard is loading only while guilds keep coming. */
const LOADING_MS = 10_000;

async function readShard({ broker }: LiveDeps, shardId: number): Promise<ShardReport | undefined> {
  return (await readShardReports(broker)).find(({ id, standby }) => id === shardId && !standby);
}

/** Says why a disconnect could cost the shard its session, or would prove nothing. */
export function findReasonToSkip(shard: ShardReport, ignoredEvents: readonly string[] = []): string | undefined {
  if (shard.sessionStartedAt === undefined) return 'The gateway is too old for this step. Upgrade it.';
  if (ignoredEvents.includes('MESSAGE_UPDATE'))
    return 'This step needs MESSAGE_UPDATE, which GATEWAY_IGNORE_EVENTS drops.';
  if (shard.guildsLoading > 0 && (shard.msSinceEvent?.GUILD_CREATE ?? LOADING_MS) < LOADING_MS) {
    return `Shard ${shard.id} is still loading its guilds. Try again in a minute.`;
  }
  // The pause and the new connection together take no longer than the takeover from a silent gateway.
  if (replayUseOf(shard, 'silent') > 1) {
    return `Shard ${shard.id} is so busy that Discord might not replay all that it would miss. Try at a quieter time.`;
  }
  return undefined;
}

/** Returns the last sequence number that the shard had before the edit. */
async function editWhileAway(deps: LiveDeps, shardId: number, edit: () => Promise<void>): Promise<number> {
  const { broker, limits, signal } = deps;
  const router = new ShardRouter(broker);
  const send = async (command: ShardCommand): Promise<unknown> =>
    (await router.deliver(shardId, command, broker.clock.now() + limits.pauseMs)).value;
  signal.throwIfAborted();
  const sequence = await send({ kind: 'pause', limitMs: limits.pauseMs });
  try {
    await edit();
    await pause(broker.clock, limits.settleMs, signal);
  } finally {
    // If this fails, the pause ends at its limit.
    await send({ kind: 'unpause' }).catch(() => undefined);
  }
  return Number(sequence);
}

/** https://discord.com/developers/docs/events/gateway#resuming */
export async function checkResume(deps: LiveDeps, shardId: number, message: TestMessage, id: string): Promise<Outcome> {
  if ((await readPlan(deps.broker))?.reshard) return skipped('A reshard is in progress. Try again when it has ended.');
  const before = await readShard(deps, shardId);
  if (before?.stage !== 'ready') throw new Error(`Shard ${shardId} is no longer ready. See \`shardyard status\`.`);
  const reason = findReasonToSkip(before, deps.config.GATEWAY_IGNORE_EVENTS);
  if (reason) return skipped(reason);

  const pausedAtSequence = await editWhileAway(deps, shardId, () => message.edit(id));
  const hasOtherSession = (shard: ShardReport): boolean => shard.sessionStartedAt !== before.sessionStartedAt;
  const after = await pollFor(deps, async () => {
    const shard = await readShard(deps, shardId);
    // A gateway that has just taken the shard over does not know its session yet.
    if (!shard || shard.stage === 'claiming') return undefined;
    return shard.stage === 'ready' || hasOtherSession(shard) ? shard : undefined;
  });
  if (!after) throw new Error(`Shard ${shardId} has not resumed yet, and keeps trying. See the gateway's log.`);
  if (hasOtherSession(after)) {
    throw new Error(`Discord refused to resume shard ${shardId}, which must now identify. Please report this.`);
  }

  const edit = await pollFor(deps, async () =>
    (await message.events.read()).find(
      ({ name, sequence }) => name === 'MESSAGE_UPDATE' && sequence > pausedAtSequence,
    ),
  );
  if (!edit) throw new Error(`Shard ${shardId} resumed, but the edit that it missed never came. Please report this.`);
  if (edit.sequence <= (after.resumedAtSequence ?? 0)) {
    return passed(`Shard ${shardId} kept its session, and Discord replayed the edit that it had missed.`);
  }
  const text = `Shard ${shardId} kept its session, but the edit came after the resume, so no replay was seen. Try again.`;
  return { verdict: 'warn', text };
}
