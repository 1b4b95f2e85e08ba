// Redis does nothing else while a script runs. These limits keep each read and each trim short.

/** A read stops at this many entries or this many bytes. The entry that crosses the limit is still returned. */
export const MAX_READ_ENTRIES = 256;
export const MAX_READ_BYTES: number = 512 * 1024;

/** A longer list of entry ids is split over several calls. */
export const MAX_IDS_PER_CALL = 500;

/** A trim that has more entries to remove takes several calls. */
export const MAX_REMOVED_PER_CALL = 5_000;

/**
 * The READY guild lists that a partition keeps. This is enough for ten starts of 1,000 shards while the cache is down.
 * Dropping the oldest lists is safe, because a shard's newest list replaces its older ones.
 */
export const MAX_GUILD_LISTS = 10_000;
