/** ioredis gives these names to the errors of a command that has lost its connection. */
const CONNECTION_ERROR_NAMES = ['AbortError', 'MaxRetriesPerRequestError', 'ClusterAllFailedError'];
/** For the other failures of a connection, ioredis throws a plain Error whose message begins like one of these. */
const CONNECTION_ERROR_MESSAGES = [
  'Connection is closed.',
  'Socket timeout. Expecting data',
  'All sentinels are unreachable',
  'None of startup nodes is available',
  'Too many Cluster redirections',
];
/** A chain of causes may be a circle, so only this many are read. */
const MAX_CAUSES = 5;

/** `refusal` is an error reply from Redis. `connection` means that no reply arrived. */
export type RedisErrorKind = 'refusal' | 'connection';

/**
 * Says how Redis failed. Returns undefined if neither the error nor its cause comes from Redis. A system error, such as
 * EACCES or ECONNREFUSED, never counts: ioredis reports those of its own sockets as events, and not to a command.
 */
export function kindOfRedisError(error: unknown): RedisErrorKind | undefined {
  let current = error;
  for (let depth = 0; depth <= MAX_CAUSES && current instanceof Error; depth++) {
    const { name, message } = current;
    if (name === 'ReplyError') return 'refusal';
    // Node's own AbortError has the same name as that of ioredis, but it also has a code.
    if (CONNECTION_ERROR_NAMES.includes(name) && !('code' in current)) return 'connection';
    if (CONNECTION_ERROR_MESSAGES.some((start) => message.startsWith(start))) return 'connection';
    current = current.cause;
  }
  return undefined;
}

/** Returns the first word of an error reply from Redis, such as `OOM`. Returns undefined for any other error. */
export function replyCodeOf(error: unknown): string | undefined {
  return error instanceof Error && error.name === 'ReplyError' ? error.message.split(' ', 1)[0] : undefined;
}

/** Returns the lower-case name of the command that Redis refused with this error. */
export function refusedCommandOf(error: Error): string | undefined {
  return (error as { command?: { name?: string } }).command?.name;
}
