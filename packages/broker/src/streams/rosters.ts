import { defineScript } from '@shardyard/redis';
import type { Link } from '../link.ts';
import { partitionOf } from '../partition.ts';
import { STREAM_LUA } from './lua.ts';

/** The guilds of one partition that a shard's READY listed. */
export interface Roster {
  readonly shard: number;
  readonly shardCount: number;
  readonly guildIds: readonly string[];
  /** Whether another set of shards is still delivering these guilds' events, so that the list may be behind. */
  readonly overlaps?: boolean;
}

/** Ten starts of 1,000 shards while the cache is away. A shard's newest roster makes up for its older ones. */
const MOST_WAITING = 10_000;

/** KEYS: stream, tokens, rosters. ARGV: shard, token, roster, channel. Stores "<last id> <time> <roster>". */
const announceScript = defineScript<number>(`${STREAM_LUA}
if not admit(KEYS[2], ARGV[1], ARGV[2]) then return 0 end
local last, time = redis.call('XREVRANGE', KEYS[1], '+', '-', 'COUNT', 1)[1], redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)
redis.call('RPUSH', KEYS[3], string.format('%s %.0f ', last and last[1] or '0-0', now) .. ARGV[3])
redis.call('LTRIM', KEYS[3], -${MOST_WAITING}, -1)
redis.call('PUBLISH', ARGV[4], '')
return 1
`);

export const rostersKey = ({ keys }: Link, partition: number): string => keys.inPartition('rosters', partition);

/**
 * READY lands in one partition while its guilds live in all. This leaves each partition its share of the list, at the
 * place in its stream where the new session begins. Call it after the shard's earlier events are stored and before any
 * later ones. It is safe to repeat, and does nothing under a token older than one it has seen.
 */
export async function announceGuilds(link: Link, announcement: Roster & { readonly token: number }): Promise<void> {
  const { redis, keys, partitions } = link;
  const { token, shard, shardCount, overlaps } = announcement;
  const shares = Array.from({ length: partitions }, (): string[] => []);
  for (const id of announcement.guildIds) shares[partitionOf(id, partitions)]?.push(id);
  const announce = (guildIds: string[], partition: number): Promise<number> =>
    announceScript(
      redis,
      [keys.stream('events', partition), keys.inPartition('roster-tokens', partition), rostersKey(link, partition)],
      [
        `${shard}/${shardCount}`,
        token,
        JSON.stringify({ shard, shardCount, guildIds, overlaps } satisfies Roster),
        keys.appended('events', partition),
      ],
    );
  await Promise.all(shares.map(announce));
}
