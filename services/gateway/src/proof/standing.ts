import type { PoolState } from '@shardyard/coordination';

/**
 * How far a gateway can be trusted with shards, from best to worst.
 *
 * - `proven`: its token, its intents and the identify queue are known to work.
 * - `unproven`: one of them could not be checked yet.
 * - `refused`: Discord has closed one of its shards for a reason that applies to every shard.
 */
export const STANDINGS = ['proven', 'unproven', 'refused'] as const;
export type Standing = (typeof STANDINGS)[number];

type Members = readonly Pick<PoolState['members'][number], 'id' | 'wants'>[];

/**
 * The shard leases that are wanted by a gateway with a better standing than `own`. `doubted` lists the gateways that
 * are not proven, each with its standing as its only want. A gateway of the first release is never listed there.
 */
export function wantedByBetterGateways(own: Standing, gateways: Members, doubted: Members): Set<string> {
  const standingById = new Map(doubted.map(({ id, wants }) => [id, wants[0] as Standing]));
  const isBetter = (id: string): boolean =>
    STANDINGS.indexOf(standingById.get(id) ?? 'proven') < STANDINGS.indexOf(own);
  return new Set(gateways.flatMap(({ id, wants }) => (isBetter(id) ? wants : [])));
}
