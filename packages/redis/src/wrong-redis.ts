import { OperatorError } from '@shardyard/protocol';
import { aclRules, type SampleCall } from './commands.ts';
import { kindOfRedisError, refusedCommandOf } from './errors.ts';
import { parseRedisUrl } from './url.ts';

/** The server, or the way in which its URL names it, cannot work for Shardyard. Waiting does not help. */
export class WrongRedisError extends OperatorError {}

/** What the messages about a server need to know. */
export interface RedisSetting {
  /** The variable that holds the URL, such as `REDIS_URL`. */
  readonly variable: string;
  readonly url: string;
  readonly prefix: string;
}

/** Redis repeats the arguments of an unknown command after these words. They could hold a password. */
const ECHOED_ARGUMENTS = /,? with args beginning with.*/s;
const SENTINEL_REPLY = /^All sentinels are unreachable.* Last error: (.*)/s;
const FINAL_FULL_STOP = /\.$/;

/** Returns the sentence that tells the operator how to allow these calls, or all calls that Shardyard makes. */
export function howToAllow({ url, prefix }: RedisSetting, calls?: readonly SampleCall[]): string {
  const { username = 'default' } = parseRedisUrl(url);
  return `Run this in Redis, and save it with the user: ACL SETUSER ${username} ${aclRules(prefix, calls)}`;
}

function explainReply(reply: string, command: string | undefined, setting: RedisSetting): string | undefined {
  const { variable, url } = setting;
  const quoted = `(${reply.replace(ECHOED_ARGUMENTS, '').replace(FINAL_FULL_STOP, '')})`;
  if (/^(WRONGPASS|NOAUTH)/.test(reply)) {
    return `Redis refuses the login ${quoted}. Correct the user and the password in ${variable}.`;
  }
  if (reply.startsWith('DENIED')) {
    return `Redis is in protected mode, and refuses other hosts. Give it a password, and put that in ${variable}.`;
  }
  if (reply.startsWith('NOPERM')) return `The user in ${variable} lacks a right ${quoted}. ${howToAllow(setting)}`;
  if (reply.includes('cluster support disabled') || /^ERR unknown command .(sentinel|cluster)/i.test(reply)) {
    return `${variable} names a server of another kind ${quoted}. For one server, begin it with redis://.`;
  }
  if (reply.includes('not allowed in cluster mode')) {
    return `${variable} names a node of a Cluster. Begin it with redis+cluster://, and remove the database number.`;
  }
  if (command === 'select' && reply.startsWith('ERR') && !reply.includes('max number of clients')) {
    const { database } = parseRedisUrl(url);
    return `Redis has no database ${database} ${quoted}. End ${variable} in /0, and keep bots apart with REDIS_PREFIX.`;
  }
  if (reply.startsWith('ERR unknown command')) {
    return `The server at ${variable} lacks a command ${quoted}. Remove its rename-command line, or use another server.`;
  }
  return undefined;
}

/**
 * Turns an error of a command or of the connection into a WrongRedisError, if it proves that the setting is wrong.
 * Returns undefined for all other errors, such as those of a Redis that is down, loading or failing over.
 */
export function asWrongRedis(error: unknown, setting: RedisSetting): WrongRedisError | undefined {
  if (!(error instanceof Error)) return undefined;
  // When no node of a Cluster or no Sentinel can be used, ioredis wraps the reply of the last one that it tried.
  const inner = (error as { lastNodeError?: Error | null }).lastNodeError ?? error;
  const reply = kindOfRedisError(inner) === 'refusal' ? inner.message : SENTINEL_REPLY.exec(inner.message)?.[1];
  const message = reply && explainReply(reply, refusedCommandOf(inner), setting);
  return message ? new WrongRedisError(message) : undefined;
}
