import type { ShardPlan } from '@shardyard/clients/gateway';
import type { GatewayInfo } from '@shardyard/clients/gateway-info';
import type { GatewayReport } from '@shardyard/protocol';

/** https://discord.com/developers/docs/events/gateway#sharding */
const MAX_GUILDS_PER_SHARD = 2_500;
/** A shard with this many guilds starts an automatic reshard. */
export const AUTO_RESHARD_GUILDS: number = 0.8 * MAX_GUILDS_PER_SHARD;
const MAX_SHARDS = 16_384;
/**
 * Above this many guilds, the shard count must be a multiple of a number that Discord assigns. The API does not give
 * that number, but it usually matches `max_concurrency`.
 */
const VERY_LARGE_GUILDS = 150_000;
/** Extra identifies, as a fraction of the new count, for shards that lose their session during the reshard. */
const SPARE_IDENTIFIES_FRACTION = 0.1;

/** The facts that decide whether a reshard may begin. */
export interface ReshardFacts {
  readonly plan: ShardPlan;
  readonly info: Omit<GatewayInfo, 'url' | 'ageMs'>;
  readonly gateways: readonly Pick<GatewayReport, 'allowedIds' | 'shards'>[];
}

/** The shard ids below `count` that are in no gateway's SHARD_IDS. */
export function unassignedShardIds(gateways: ReshardFacts['gateways'], count: number): number[] {
  // A gateway without SHARD_IDS may hold any shard.
  if (gateways.some(({ allowedIds }) => !allowedIds)) return [];
  const assignedIds = new Set(gateways.flatMap(({ allowedIds = [] }) => allowedIds));
  return [...Array(count).keys()].filter((id) => !assignedIds.has(id));
}

/** Returns why the bot cannot reshard to that count now, or undefined if it can. */
export function whyReshardIsRefused(count: number, { plan, info, gateways }: ReshardFacts): string | undefined {
  if (!Number.isInteger(count) || count < 1 || count > MAX_SHARDS) {
    return `The shard count must be a whole number from 1 to ${MAX_SHARDS}.`;
  }
  if (plan.reshard) return `A reshard to ${plan.reshard.to.count} is running. Wait for it to end.`;
  if (count === plan.live.count) return `The shard count is ${count} already.`;
  const stopped = gateways.flatMap(({ shards }) => shards).find(({ stage }) => stage === 'stopped');
  if (stopped) return `Shard ${stopped.id} is stopped. Run \`shardyard shard start all\` first.`;
  const advice = `Discord recommends ${info.shards}.`;
  const guilds = gateways.flatMap(({ shards }) => shards).reduce((sum, shard) => sum + shard.guilds, 0);
  if (guilds > count * MAX_GUILDS_PER_SHARD) return `${guilds} guilds do not fit on so few shards. ${advice}`;
  const { remaining, reset_after, max_concurrency } = info.session_start_limit;
  const mustBeMultiple = guilds > VERY_LARGE_GUILDS && info.shards % max_concurrency === 0;
  if (mustBeMultiple && count % max_concurrency !== 0) {
    return `Discord requires the shard count of a bot this large to be a multiple of ${max_concurrency}. ${advice}`;
  }
  const needed = count + Math.ceil(count * SPARE_IDENTIFIES_FRACTION);
  if (remaining < needed) {
    return (
      `The reshard needs ${needed} identifies, spares included, and ${remaining} are left today. ` +
      `The budget refills in ${Math.ceil(reset_after / 60_000)} minutes.`
    );
  }
  const [firstUnassignedId] = unassignedShardIds(gateways, count);
  return firstUnassignedId === undefined
    ? undefined
    : `No gateway may hold shard ${firstUnassignedId}. Add it to the SHARD_IDS of one gateway.`;
}

/**
 * The count for an automatic reshard: Discord's recommendation if that is at least 50% more, and otherwise double.
 * Doubling keeps any multiple that Discord requires.
 */
export const nextShardCount = (count: number, recommended: number): number =>
  recommended >= 1.5 * count ? recommended : 2 * count;
