import type { APIAllowedMentions } from 'discord-api-types/v10';
import type { Pings } from '../records/feed.ts';

export const MENTION_ALL = { parse: ['users', 'roles', 'everyone'], replied_user: true } as APIAllowedMentions;
/** The default `allowed_mentions` for interactions and webhooks. */
export const MENTION_USERS = { parse: ['users'] } as APIAllowedMentions;

const NOBODY: Pings = { everyone: false, users: [], roles: [] };

/**
 * Returns the users and roles that a message with this text would notify.
 * @see https://discord.com/developers/docs/resources/message#allowed-mentions-object
 */
export function pingsOf(text: string, allowed: APIAllowedMentions, repliedUserId?: string): Pings {
  if (!repliedUserId && !text.includes('@')) return NOBODY;
  const parsed: readonly string[] = allowed.parse ?? [];
  const named = (pattern: RegExp, kind: 'users' | 'roles'): string[] => {
    const ids = Array.from(text.matchAll(pattern), (match) => match[1] ?? '');
    return ids.filter((id) => parsed.includes(kind) || allowed[kind]?.includes(id));
  };
  const replied = allowed.replied_user && repliedUserId ? [repliedUserId] : [];
  return {
    everyone: parsed.includes('everyone') && /@(everyone|here)/.test(text),
    users: [...new Set([...named(/<@!?(\d{1,20})>/g, 'users'), ...replied])],
    roles: [...new Set(named(/<@&(\d{1,20})>/g, 'roles'))],
  };
}
