import type { ShardPlan } from '@shardyard/clients/gateway';
import type { GatewayInfo } from '@shardyard/clients/gateway-info';
import type { GatewayReport } from '@shardyard/protocol';

const GUILDS_PER_SHARD = 2_500;
export const CROWDED_GUILDS: number = 0.8 * GUILDS_PER_SHARD;
const MOST_SHARDS = 16_384;
/** Above this Discord requires a multiple. It does not publish which, but it goes with `max_concurrency`. */
const VERY_LARGE_GUILDS = 150_000;
/** Left in the budget for shards that lose their session meanwhile. */
const SPARE_SHARE = 0.1;

export interface Circumstances {
  readonly plan: ShardPlan;
  readonly info: Omit<GatewayInfo, 'url' | 'ageMs'>;
  readonly gateways: readonly Pick<GatewayReport, 'allowedIds' | 'shards'>[];
}

/** The ids below `count` that no gateway may hold. */
export function uncoveredIds(gateways: Circumstances['gateways'], count: number): number[] {
  if (gateways.some(({ allowedIds }) => !allowedIds)) return [];
  const covered = new Set(gateways.flatMap(({ allowedIds = [] }) => allowedIds));
  return [...Array(count).keys()].filter((id) => !covered.has(id));
}

/** Why the bot cannot reshard to that count now, if it cannot. */
export function refusalOf(count: number, { plan, info, gateways }: Circumstances): string | undefined {
  if (!Number.isInteger(count) || count < 1 || count > MOST_SHARDS) {
    return `The shard count must be a whole number from 1 to ${MOST_SHARDS}.`;
  }
  if (plan.reshard) return `A reshard to ${plan.reshard.to.count} is running. Wait for it to end.`;
  if (count === plan.live.count) return `The shard count is ${count} already.`;
  const advice = `Discord advises ${info.shards}.`;
  const guilds = gateways.flatMap(({ shards }) => shards).reduce((sum, shard) => sum + shard.guilds, 0);
  if (guilds > count * GUILDS_PER_SHARD) return `${guilds} guilds do not fit on so few shards. ${advice}`;
  const { remaining, reset_after, max_concurrency } = info.session_start_limit;
  if (guilds > VERY_LARGE_GUILDS && info.shards % max_concurrency === 0 && count % max_concurrency !== 0) {
    return `Discord requires the shard count of a bot this large to be a multiple of ${max_concurrency}. ${advice}`;
  }
  const needed = count + Math.ceil(count * SPARE_SHARE);
  if (remaining < needed) {
    return (
      `The reshard needs ${needed} identifies, spares included, and ${remaining} are left today. ` +
      `The budget refills in ${Math.ceil(reset_after / 60_000)} minutes.`
    );
  }
  const [uncovered] = uncoveredIds(gateways, count);
  return uncovered === undefined ? undefined : `No gateway may hold shard ${uncovered}. Add it to one's SHARD_IDS.`;
}

/** Discord's advice if that makes real room. Otherwise double, which keeps any required multiple. */
export const roomierCount = (count: number, advised: number): number => (advised >= 1.5 * count ? advised : 2 * count);
