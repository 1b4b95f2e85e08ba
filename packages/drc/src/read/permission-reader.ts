import type { APIOverwrite } from 'discord-api-types/v10';
import { isHidden, isThread } from '../channel-index.ts';
import type { CachedChannel, CachedGuild, CachedRole, CachedThread, CachedUser } from '../types.ts';
import type { CurrentMembers } from './current-members.ts';
import { type JsonReader, withoutMisses } from './json-reader.ts';
import * as rules from './permission-rules.ts';

/** Computes a member's permissions from what is cached. It never asks Discord. */
export interface PermissionReader {
  inGuild(guildId: string, userId: string): Promise<rules.Permissions>;
  /**
   * Takes the id of a channel or a thread. Some permissions need another one, and are left out without it. For example,
   * a member who cannot send messages cannot attach files either.
   */
  inChannel(channelId: string, userId: string): Promise<rules.Permissions>;
}

/** Creates `cache.permissions`. It reads the objects from Redis, and permission-rules.ts does the arithmetic. */
export function createPermissionReader(
  reader: JsonReader,
  members: CurrentMembers,
  now: () => number,
): PermissionReader {
  /**
   * Returns the member's roles and timeout, from which permissions are computed. For the owner or an administrator it
   * returns all permissions instead, and after a cache miss it returns 'unknown'.
   */
  async function readAccess(guildId: string, userId: string): Promise<rules.MemberAccess | rules.Permissions> {
    const [[guild], [member]] = await Promise.all([
      reader.singles<CachedGuild>('guilds', [guildId]),
      members.getMany(guildId, [userId]),
    ]);
    if (guild?.owner_id === userId) return rules.ALL_PERMISSIONS;
    if (!guild || !member) return 'unknown';
    // The @everyone role has the guild's id.
    const roles = await reader.fields<CachedRole>('roles', guildId, [guildId, ...member.roles]);
    // A guild's roles are always stored together. So if @everyone is cached, any missing role has been deleted.
    const [everyoneRole] = roles;
    if (!everyoneRole) return 'unknown';
    const access = rules.memberAccessOf(member, withoutMisses(roles), now());
    return rules.isAdministrator(access) ? rules.ALL_PERMISSIONS : access;
  }

  const readChannel = async (id: string): Promise<CachedChannel | undefined> =>
    (await reader.singles<CachedChannel>('channels', [id]))[0];
  const isBot = async (userId: string): Promise<boolean> => (await reader.me<CachedUser>())?.id === userId;

  return {
    async inGuild(guildId, userId) {
      const access = await readAccess(guildId, userId);
      return typeof access === 'object' ? rules.permissionsInGuild(access) : access;
    },

    async inChannel(channelId, userId) {
      const channel = await readChannel(channelId);
      if (!channel?.guild_id) return 'unknown';
      const thread = isThread(channel) ? (channel as CachedThread) : undefined;
      // A thread has no overwrites of its own. Those of its parent channel apply.
      const [access, channelOrParent] = await Promise.all([
        readAccess(channel.guild_id, userId),
        thread?.parent_id ? readChannel(thread.parent_id) : channel,
      ]);
      // The owner and administrators have all permissions in every channel.
      if (typeof access === 'bigint') return access;
      // The bot cannot view a hidden channel, and Discord does not tell it who can.
      if (channelOrParent && isHidden(channelOrParent)) return (await isBot(userId)) ? 0n : 'unknown';
      const overwrites = (channelOrParent as { permission_overwrites?: APIOverwrite[] } | undefined)
        ?.permission_overwrites;
      if (access === 'unknown' || !overwrites) return 'unknown';
      if (!thread) return rules.permissionsInChannel(access, channel.type, overwrites);
      // A cached thread says only whether the bot itself is a member.
      const isThreadMember = (await isBot(userId)) ? thread.member !== undefined : undefined;
      return rules.permissionsInThread(access, thread, overwrites, isThreadMember);
    },
  };
}
