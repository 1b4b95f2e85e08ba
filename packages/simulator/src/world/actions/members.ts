import type { APIGuildMember, APIUser, GatewayPresenceUpdate } from 'discord-api-types/v10';
import type { GuildState } from '../guild-state.ts';
import { buildMember, buildPresence, buildUser } from '../payloads.ts';
import { seededGuildIndex, seededUserIndex } from '../snowflakes.ts';
import type { World } from '../world.ts';
import { withAccessEvents } from './channel-access.ts';
import { assertExists, getOrThrow } from './get-or-throw.ts';
import { setVoiceState } from './voice.ts';

export function createUser(world: World, fields: Partial<APIUser> = {}): APIUser {
  const user = { ...buildUser(world.core.ids.next(), world.random), ...fields };
  world.generator.changedUsers.set(user.id, user);
  return user;
}

/** Discord has sent the time of one join with three and with six digits after the second. */
function withOtherPrecision(time: string): string {
  return time.replace(/\.(\d{3})(\d{3})?/, (_, ms, micros) => (micros ? `.${ms}` : `.${ms}000`));
}

/** Adds a new or existing user to a guild. If the user is already a member, only the event is sent again. */
export function addMember(world: World, guildId: string, userId: string = createUser(world).id): APIGuildMember {
  const guildState = world.guild(guildId);
  if (guildState.bans.has(userId)) throw new Error(`User ${userId} is banned from this guild.`);
  const known = guildState.members.get(userId);
  const member = known
    ? { ...known, joined_at: known.joined_at && withOtherPrecision(known.joined_at) }
    : buildMember(world.user(userId), world.core.ids.timestamp());
  guildState.members.set(userId, member);
  world.emitEvent(guildState, 'GUILD_MEMBER_ADD', { ...member, guild_id: guildId });
  return member;
}

/**
 * Changes a member. The event has only the changed fields and the fields that Discord always sends.
 * @see https://discord.com/developers/docs/events/gateway-events#guild-member-update
 */
export function updateMember(
  world: World,
  guildId: string,
  userId: string,
  changes: Partial<APIGuildMember>,
): APIGuildMember {
  const guildState = world.guild(guildId);
  const member = { ...getOrThrow(guildState.members, userId, 'member'), ...changes };
  const { user, roles, avatar, banner, joined_at } = member;
  withAccessEvents(world, guildState, () => {
    guildState.members.set(userId, member);
    world.emitEvent(guildState, 'GUILD_MEMBER_UPDATE', {
      guild_id: guildId,
      user,
      roles,
      avatar,
      banner,
      joined_at,
      ...changes,
    });
  });
  return member;
}

/** Grants a role or takes it away. */
export function setRole(
  world: World,
  guildId: string,
  userId: string,
  roleId: string,
  shouldHaveRole = true,
): APIGuildMember {
  const guildState = world.guild(guildId);
  const member = getOrThrow(guildState.members, userId, 'member');
  assertExists(guildState.roles, roleId, 'role');
  if (member.roles.includes(roleId) === shouldHaveRole) return member;
  const roles = shouldHaveRole ? [...member.roles, roleId] : member.roles.filter((id) => id !== roleId);
  return updateMember(world, guildId, userId, { roles });
}

/** Removes a member. Their presence is deleted without an event, and their permission overwrites remain. */
export function removeMember(world: World, guildId: string, userId: string): void {
  const guildState = world.guild(guildId);
  const { user } = getOrThrow(guildState.members, userId, 'member');
  if (guildState.voiceStates.has(userId)) setVoiceState(world, guildId, userId, null);
  guildState.members.delete(userId);
  guildState.presences.delete(userId);
  for (const members of guildState.threadMembers.values()) members.delete(userId);
  world.emitEvent(guildState, 'GUILD_MEMBER_REMOVE', { guild_id: guildId, user });
}

function guildsWithMember(world: World, userId: string): GuildState[] {
  const index = seededUserIndex(userId) ?? -1;
  // A guild that is not stored has never changed, so its members are still the range that the seed generates.
  const hasUser = (guildId: string): boolean => {
    const { first, count } = world.generator.userRange(seededGuildIndex(guildId) ?? 0);
    return world.storedGuild(guildId)?.members.has(userId) ?? (index >= first && index < first + count);
  };
  return world.guildIds.filter(hasUser).map((guildId) => world.guild(guildId));
}

/**
 * Changes a user, and sends GUILD_MEMBER_UPDATE in each of their guilds. For the main bot it also sends USER_UPDATE.
 */
export function updateUser(world: World, userId: string, changes: Partial<APIUser>): APIUser {
  const user = { ...world.user(userId), ...changes };
  const bot = world.core.accounts.bots.find(({ id }) => id === userId);
  const guildIds = bot ? world.guildIds : guildsWithMember(world, userId).map(({ id }) => id);
  if (bot) bot.user = user;
  else world.generator.changedUsers.set(userId, user);
  if (bot === world.core.accounts.main) world.emitEvent(undefined, 'USER_UPDATE', user);
  for (const guildId of guildIds) updateMember(world, guildId, userId, { user });
  return user;
}

/**
 * Changes a member's status. The `user` in the event has only an id.
 * @see https://discord.com/developers/docs/events/gateway-events#presence-update
 */
export function setPresence(
  world: World,
  guildId: string,
  userId: string,
  status: 'online' | 'idle' | 'dnd' | 'offline',
): GatewayPresenceUpdate {
  const guildState = world.guild(guildId);
  assertExists(guildState.members, userId, 'member');
  const presence = buildPresence(guildId, userId, status, world.random);
  if (status === 'offline') guildState.presences.delete(userId);
  else guildState.presences.set(userId, presence);
  world.emitEvent(guildState, 'PRESENCE_UPDATE', presence);
  return presence;
}
