import type { BrokerDeps } from '../deps.ts';

/** The guilds of one partition that a shard's READY listed. READY lands in one partition, while its guilds live in all. */
export interface ReadyGuildList {
  readonly shard: number;
  readonly shardCount: number;
  readonly guildIds: readonly string[];
  /** Whether another set of shards is still delivering these guilds' events, so that the list may be behind. */
  readonly overlaps?: boolean;
}

/** A list of "<id of the stream's last entry> <Unix ms> <roster as JSON>", so each has its place among the events. */
export const rostersKey = ({ keys }: BrokerDeps, partition: number): string => keys.inPartition('rosters', partition);
