/** Ends the name of every shard channel, so that subscribers and scripts can tell it from a plain one. */
export const SHARD_CHANNEL_SUFFIX = ':sharded';

/**
 * Names a channel whose messages stay on the Cluster node that has the hash tag's slot:
 * https://redis.io/docs/latest/develop/pubsub/#sharded-pubsub
 */
export const shardChannel = (name: string, hashTag: string | number): string =>
  `${name}:{${hashTag}}${SHARD_CHANNEL_SUFFIX}`;

export const isShardChannel = (name: string): boolean => name.endsWith(SHARD_CHANNEL_SUFFIX);
