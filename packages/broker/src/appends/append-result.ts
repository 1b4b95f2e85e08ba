/** What append.lua did with one segment, which is one shard's part of a batch. */
export const AppendResult = {
  stored: 0,
  /** Refused, because a newer lease holds the shard. */
  fenced: 1,
  /** Refused, because Redis lost recent writes (as in a failover). Storing these events would leave a gap. */
  behind: 2,
  /** Dropped, because the shard's generation has been replaced, or its reshard was cancelled. */
  retired: 3,
} as const;

export type AppendResult = (typeof AppendResult)[keyof typeof AppendResult];
