/** The command had no effect. The caller should send it again, to the shard's next holder or next session. */
export class ShardMovedError extends Error {
  override readonly name = 'ShardMovedError';
}
