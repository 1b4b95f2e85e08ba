/**
 * The guilds of one partition that a shard's READY listed. The READY event goes to only one partition, but its guilds
 * are in many. The cache uses this list to remove the guilds that the bot has left while the shard had no session.
 * It is stored as JSON with these field names.
 */
export interface ReadyGuildList {
  readonly shard: number;
  readonly shardCount: number;
  readonly guildIds: readonly string[];
  /** True during a reshard, while the old set still delivers these guilds' events. The list may then be out of date. */
  readonly overlaps?: boolean;
}
