import type { APIAllowedMentions } from 'discord-api-types/v10';
import type { Pings } from '../records/feed.ts';

export const MENTION_ALL = { parse: ['users', 'roles', 'everyone'], replied_user: true } as APIAllowedMentions;
/** The default `allowed_mentions` for interactions and webhooks. */
export const MENTION_USERS = { parse: ['users'] } as APIAllowedMentions;

const EVERYONE_MENTION = /@(everyone|here)/;
const USER_MENTION = /<@!?(\d{1,20})>/g;
const ROLE_MENTION = /<@&(\d{1,20})>/g;
const NOBODY: Pings = { everyone: false, users: [], roles: [] };

/**
 * Returns the users and roles that a message with this text would notify.
 * @see https://discord.com/developers/docs/resources/message#allowed-mentions-object
 */
export function pingsOf(text: string, allowed: APIAllowedMentions, repliedUserId?: string): Pings {
  if (!repliedUserId && !text.includes('@')) return NOBODY;
  const parsed: readonly string[] = allowed.parse ?? [];
  const allowedIds = (pattern: RegExp, kind: 'users' | 'roles'): string[] => {
    const ids = Array.from(text.matchAll(pattern), (match) => match[1] ?? '');
    return ids.filter((id) => parsed.includes(kind) || allowed[kind]?.includes(id));
  };
  const replied = allowed.replied_user && repliedUserId ? [repliedUserId] : [];
  return {
    everyone: parsed.includes('everyone') && EVERYONE_MENTION.test(text),
    users: [...new Set([...allowedIds(USER_MENTION, 'users'), ...replied])],
    roles: [...new Set(allowedIds(ROLE_MENTION, 'roles'))],
  };
}
