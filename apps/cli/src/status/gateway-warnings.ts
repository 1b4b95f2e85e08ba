import { replayLimitOf, replayUseOf, SHARD_TAKEOVER_MS, type ShardRow } from '@shardyard/protocol';
import { formatDuration, formatNumber, formatRanges } from './format.ts';
import { groupBy } from './group-by.ts';

type Takeover = keyof typeof SHARD_TAKEOVER_MS;

const CAUSE_OF: Readonly<Record<Takeover, string>> = { dead: 'dies', silent: 'freezes or loses its network' };

const nameShards = (rows: readonly ShardRow[]): string =>
  `${rows.length === 1 ? 'Shard' : 'Shards'} ${formatRanges(rows.map(({ id }) => id))}`;

/** The fastest takeover that the shard would not survive, if there is one. */
const failingTakeoverOf = (shard: ShardRow): Takeover | undefined =>
  (['dead', 'silent'] as const).find((takeover) => replayUseOf(shard, takeover) > 1);

function busyShardWarning(shards: readonly ShardRow[], takeover: Takeover): string[] {
  const rows = shards.filter((shard) => failingTakeoverOf(shard) === takeover);
  const [worst] = rows.toSorted((a, b) => replayUseOf(b, takeover) - replayUseOf(a, takeover));
  if (!worst) return [];
  const { id, guilds = 0, eventsPerSecond = 0 } = worst;
  // More shards help only if each still has enough guilds for the longest replay.
  const doMoreShardsHelp = replayLimitOf(guilds / 2) === replayLimitOf(Number.POSITIVE_INFINITY);
  const advice = doMoreShardsHelp ? 'Use more shards, or remove busy intents' : 'Remove busy intents';
  return [
    `${nameShards(rows)} ${rows.length === 1 ? 'is' : 'are'} too busy to survive a takeover if a gateway ` +
      `${CAUSE_OF[takeover]}. Shard ${id} gets ${formatNumber(Math.round(eventsPerSecond))} events a second, ` +
      `a takeover takes up to ${SHARD_TAKEOVER_MS[takeover] / 1000} s, and Discord replays about ` +
      `${formatNumber(replayLimitOf(guilds))} events. ${advice} from DISCORD_INTENTS.`,
  ];
}

/** A shard that is not ready gets no events at all, and is listed as a problem already. */
function stoppedEventWarnings(shards: readonly ShardRow[]): string[] {
  const stopped = shards
    .filter(({ stage }) => stage === 'ready')
    .flatMap((shard) => shard.stoppedEvents?.map((type) => ({ shard, type })) ?? []);
  return groupBy(stopped, ({ type }) => type).map(([type, group]) => {
    const rows = group.map(({ shard }) => shard);
    const silentMs = Math.min(...rows.map(({ msSinceEvent }) => msSinceEvent?.[type] ?? 0));
    return (
      `${nameShards(rows)} got ${type} steadily, but none for the last ${formatDuration(silentMs)}. ` +
      'If that is unexpected, start a new session with `shardyard shard identify <id>`.'
    );
  });
}

function stoppedShardWarning(shards: readonly ShardRow[]): string[] {
  const rows = shards.filter(({ stage }) => stage === 'stopped');
  if (rows.length === 0) return [];
  const state =
    rows.length === 1 ? 'is stopped, so the bot is offline in its' : 'are stopped, so the bot is offline in their';
  return [`${nameShards(rows)} ${state} guilds. \`shardyard shard start all\` ends that.`];
}

/** Returns one sentence for each thing about Discord's gateway that needs attention, but is not a fault. */
export function findGatewayWarnings(shards: readonly ShardRow[], gatewayInfoWaitMs: number): string[] {
  const waitWarning =
    `Discord has asked us to wait another ${formatDuration(gatewayInfoWaitMs)} before the next request for ` +
    '/gateway/bot. Until then, shards use the last known address and identify budget, and no reshard can begin.';
  return [
    ...stoppedShardWarning(shards),
    ...busyShardWarning(shards, 'dead'),
    ...busyShardWarning(shards, 'silent'),
    ...stoppedEventWarnings(shards),
    ...(gatewayInfoWaitMs > 0 ? [waitWarning] : []),
  ];
}
