/**
 * How many events Discord keeps for the resume of a shard. Its staff gave this formula in 2016, and no newer one is
 * known: https://github.com/discord/discord-api-docs/issues/24
 */
export const replayLimitOf = (guilds: number): number => Math.max(100, Math.min(3_500, 75 * guilds));

/** The longest time until another gateway resumes the shards of one that has died, or that has gone silent. */
export const SHARD_TAKEOVER_MS = { dead: 1_500, silent: 5_000 } as const;

/** The part of Discord's replay that a takeover of this shard would need. Above 1, the shard would lose its session. */
export function replayUseOf(
  { guilds = 0, eventsPerSecond = 0 }: { readonly guilds?: number; readonly eventsPerSecond?: number },
  takeover: keyof typeof SHARD_TAKEOVER_MS,
): number {
  return (eventsPerSecond * SHARD_TAKEOVER_MS[takeover]) / 1000 / replayLimitOf(guilds);
}
