// A Resume names only its session, so a session's id also holds its shard. Like Discord's ids, it is 32 hex digits.
import { randomBytes } from 'node:crypto';
import type { BotShard } from '../bot-shard.ts';

/** 24 random digits, then four digits each for the shard's id and count. */
const SESSION_ID = /^[\da-f]{24}([\da-f]{4})([\da-f]{4})$/;

const fourHexDigits = (number: number): string => number.toString(16).padStart(4, '0');

export const createSessionId = ({ id, count }: BotShard): string =>
  randomBytes(12).toString('hex') + fourHexDigits(id) + fourHexDigits(count);

/** Returns undefined for an id that the gateway proxy cannot have made. */
export function shardOfSession(sessionId: string): BotShard | undefined {
  const [, idDigits = '', countDigits = ''] = SESSION_ID.exec(sessionId) ?? [];
  const shard = { id: Number.parseInt(idDigits, 16), count: Number.parseInt(countDigits, 16) };
  return shard.id < shard.count ? shard : undefined;
}
