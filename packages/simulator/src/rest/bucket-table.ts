export interface BucketSize {
  readonly limit: number;
  readonly windowMs: number;
  /** By default one request comes back every `windowMs / limit`. With `window`, all come back when the window ends. */
  readonly refill?: 'continuous' | 'window';
}

/** Routes with the same name here share one limit, and so one `X-RateLimit-Bucket`. */
export type BucketName =
  | 'default'
  | 'createMessage'
  | 'editMessage'
  | 'editPublishedMessage'
  | 'readMessages'
  | 'deleteNewMessage'
  | 'deleteMessage'
  | 'deleteOldMessage'
  | 'bulkDelete'
  | 'reactions'
  | 'readChannel'
  | 'editChannel'
  | 'renameChannel'
  | 'readGuild'
  | 'readMembers'
  | 'editMember'
  | 'commands'
  | 'webhook';

/**
 * The default size of each bucket. Discord does not publish these, so they are reported or estimated values.
 *
 * A route that names no bucket gets its own, of the `default` size. `renameChannel` and `editPublishedMessage`
 * never appear in headers.
 */
export const BUCKET_SIZES: Readonly<Record<BucketName, BucketSize>> = {
  default: { limit: 5, windowMs: 1000 },
  createMessage: { limit: 5, windowMs: 5000 },
  editMessage: { limit: 5, windowMs: 5000 },
  editPublishedMessage: { limit: 3, windowMs: 1_140_000 },
  readMessages: { limit: 5, windowMs: 1000 },
  deleteNewMessage: { limit: 5, windowMs: 1000 },
  deleteMessage: { limit: 3, windowMs: 1000 },
  deleteOldMessage: { limit: 30, windowMs: 4000 },
  bulkDelete: { limit: 1, windowMs: 1000 },
  reactions: { limit: 1, windowMs: 250 },
  readChannel: { limit: 40, windowMs: 1000 },
  editChannel: { limit: 10, windowMs: 15_000 },
  renameChannel: { limit: 2, windowMs: 600_000 },
  readGuild: { limit: 40, windowMs: 1000 },
  readMembers: { limit: 5, windowMs: 1000 },
  editMember: { limit: 10, windowMs: 10_000 },
  commands: { limit: 5, windowMs: 5000 },
  webhook: { limit: 5, windowMs: 2000 },
};
