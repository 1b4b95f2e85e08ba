import type { APIOverwrite } from 'discord-api-types/v10';
import { isHidden, isThread } from '../channel-index.ts';
import type { CachedChannel, CachedGuild, CachedMember, CachedRole, CachedThread, CachedUser } from '../types.ts';
import * as rules from './permission-rules.ts';
import { present, type Source } from './source.ts';

export interface PermissionReader {
  inGuild(guildId: string, userId: string): Promise<rules.Permissions>;
  /** Takes a channel or a thread. Permissions that a missing one makes useless are left out. */
  inChannel(channelId: string, userId: string): Promise<rules.Permissions>;
}

export function permissionReader(source: Source, now: () => number): PermissionReader {
  /** A settled answer where no channel can change it. */
  async function standingIn(guildId: string, userId: string): Promise<rules.Standing | rules.Permissions> {
    const [[guild], [member]] = await Promise.all([
      source.singles<CachedGuild>('guilds', [guildId]),
      source.fields<CachedMember>('members', guildId, [userId]),
    ]);
    if (guild?.owner_id === userId) return rules.EVERYTHING;
    if (!guild || !member) return 'unknown';
    const roles = await source.fields<CachedRole>('roles', guildId, [guildId, ...member.roles]);
    // Roles are stored all together, so with @everyone there, one that is missing has been deleted.
    if (!roles[0]) return 'unknown';
    const standing = rules.standingOf(member, present(roles), now());
    return rules.isAdministrator(standing) ? rules.EVERYTHING : standing;
  }

  const channelOf = async (id: string): Promise<CachedChannel | undefined> =>
    (await source.singles<CachedChannel>('channels', [id]))[0];
  const isBot = async (userId: string): Promise<boolean> => (await source.me<CachedUser>())?.id === userId;

  return {
    async inGuild(guildId, userId) {
      const standing = await standingIn(guildId, userId);
      return typeof standing === 'object' ? rules.inGuild(standing) : standing;
    },

    async inChannel(channelId, userId) {
      const channel = await channelOf(channelId);
      if (!channel?.guild_id) return 'unknown';
      const thread = isThread(channel) ? (channel as CachedThread) : undefined;
      const [standing, ruling] = await Promise.all([
        standingIn(channel.guild_id, userId),
        thread?.parent_id ? channelOf(thread.parent_id) : channel,
      ]);
      if (typeof standing === 'bigint') return standing;
      if (ruling && isHidden(ruling)) return (await isBot(userId)) ? 0n : 'unknown';
      const overwrites = (ruling as { permission_overwrites?: APIOverwrite[] } | undefined)?.permission_overwrites;
      if (standing === 'unknown' || !overwrites) return 'unknown';
      if (!thread) return rules.inChannel(standing, channel.type, overwrites);
      // Discord reports only the bot's own membership.
      const isInThread = (await isBot(userId)) ? thread.member !== undefined : undefined;
      return rules.inThread(standing, thread, overwrites, isInThread);
    },
  };
}
