// Discord's role hierarchy: https://discord.com/developers/docs/topics/permissions#permission-hierarchy
import type { CachedGuild, CachedRole, CachedUser } from '../types.ts';
import type { CurrentMembers } from './current-members.ts';
import { checkId, type JsonReader, withoutMisses } from './json-reader.ts';

/**
 * Compares ranks in a guild from what is cached. It never asks Discord. `'@me'` in place of a user id is the bot.
 * If the cache cannot know, the answer is undefined, so that a plain `if` refuses the action.
 */
export interface HierarchyReader {
  /**
   * Whether the user ranks above the target, which a kick, ban, timeout or change of nickname needs. The owner ranks
   * above everyone else. Otherwise the highest roles decide, even for administrators. Nobody ranks above themselves.
   */
  outranksMember(guildId: string, userId: string, targetUserId: string): Promise<boolean | undefined>;
  /** Whether the user is the owner or has a role above this one, which giving, taking or editing the role needs. */
  outranksRole(guildId: string, userId: string, roleId: string): Promise<boolean | undefined>;
}

/** Of two roles with the same position, the older one is above. The @everyone role is below all others. */
function isAbove(guildId: string, role: CachedRole, other: CachedRole): boolean {
  if (role.id === guildId || other.id === guildId) return role.id !== guildId;
  return role.position === other.position ? BigInt(role.id) < BigInt(other.id) : role.position > other.position;
}

export function createHierarchyReader(reader: JsonReader, members: CurrentMembers): HierarchyReader {
  const resolve = async (userId: string): Promise<string | undefined> =>
    userId === '@me' ? (await reader.me<CachedUser>())?.id : checkId(userId);
  const ownerOf = async (guildId: string): Promise<string | undefined> =>
    (await reader.singles<CachedGuild>('guilds', [guildId]))[0]?.owner_id;

  async function highestOf(guildId: string, roleIds: readonly string[]): Promise<CachedRole | undefined> {
    const roles = withoutMisses(await reader.fields<CachedRole>('roles', guildId, roleIds));
    // A role that an earlier release stored under CACHE_FIELDS may lack its position.
    if (roles.length === 0 || roles.some(({ position }) => position === undefined)) return undefined;
    return roles.reduce((highest, role) => (isAbove(guildId, role, highest) ? role : highest));
  }

  async function highestRoleOf(guildId: string, userId: string): Promise<CachedRole | undefined> {
    const [member] = await members.getMany(guildId, [userId]);
    // The @everyone role has the guild's id. A guild's roles are stored together, so a missing one has been deleted.
    return member && highestOf(guildId, [guildId, ...member.roles]);
  }

  return {
    async outranksMember(guildId, userId, targetUserId) {
      const [ownerId, actorId, targetId] = await Promise.all([
        ownerOf(guildId),
        resolve(userId),
        resolve(targetUserId),
      ]);
      if (!ownerId || !actorId || !targetId) return undefined;
      if (targetId === ownerId || targetId === actorId) return false;
      if (actorId === ownerId) return true;
      const [role, other] = await Promise.all([highestRoleOf(guildId, actorId), highestRoleOf(guildId, targetId)]);
      return role && other && isAbove(guildId, role, other);
    },

    async outranksRole(guildId, userId, roleId) {
      const [ownerId, actorId, other] = await Promise.all([
        ownerOf(guildId),
        resolve(userId),
        highestOf(guildId, [roleId]),
      ]);
      if (!ownerId || !actorId || !other) return undefined;
      if (actorId === ownerId) return true;
      const role = await highestRoleOf(guildId, actorId);
      return role && isAbove(guildId, role, other);
    },
  };
}
