import {
  type APIGuildMember,
  type APIUser,
  ChannelType,
  PermissionFlagsBits as Permission,
} from 'discord-api-types/v10';
import type { Core } from '../core.ts';
import { RANDOM_STREAM, Random } from '../random.ts';
import type { Channel, GuildState } from './guild-state.ts';
import { buildChannel, buildEmoji, buildGuild, buildMember, buildPresence, buildRole, buildUser } from './payloads.ts';
import { ALL_PERMISSIONS } from './permissions.ts';
import { SeededUserMap } from './seeded-user-map.ts';
import { createdAt, discordTime, seededId, seededUserId } from './snowflakes.ts';

/**
 * The low bits of the id of each seeded object in a guild. Emojis, roles and text channels count up from their value.
 */
const OBJECT_NUMBER = { botRole: 1, category: 2, voice: 3, emoji: 10, role: 100, text: 1000 };
const MAX_ONLINE_MEMBERS = 2000;
const TIME_BETWEEN_JOINS_MS = 61_001;
const EVERYONE_PERMISSIONS = [
  Permission.ViewChannel,
  Permission.SendMessages,
  Permission.SendMessagesInThreads,
  Permission.ReadMessageHistory,
  Permission.AddReactions,
  Permission.EmbedLinks,
  Permission.AttachFiles,
  Permission.Connect,
  Permission.Speak,
  Permission.UseApplicationCommands,
].reduce((all, bit) => all | bit);

/**
 * Generates any guild, member or user of the initial world from the seed. The result is the same each time, so it does
 * not need to be stored.
 */
export class WorldGenerator {
  /** People whose profile changed, or who were added later. */
  readonly changedUsers: Map<string, APIUser> = new Map();
  readonly #core: Core;

  constructor(core: Core) {
    this.#core = core;
  }

  /**
   * The range of user indexes in a guild. The first user is the owner. Neighbouring guilds share half of their users.
   */
  userRange(guildIndex: number): { first: number; count: number } {
    const { membersPerGuild, guildSizes } = this.#core.settings;
    const count = Math.max(1, guildSizes[guildIndex] ?? membersPerGuild);
    return { first: guildIndex * Math.ceil(membersPerGuild / 2), count };
  }

  textChannelId(guildIndex: number, position: number): string {
    return seededId(guildIndex, OBJECT_NUMBER.text + position);
  }

  user(userIndex: number): APIUser {
    const id = seededUserId(userIndex);
    return (
      this.changedUsers.get(id) ??
      buildUser(id, new Random(this.#core.settings.seed, RANDOM_STREAM.firstUser - userIndex))
    );
  }

  member(guildIndex: number, userIndex: number): APIGuildMember {
    const { rolesPerGuild } = this.#core.settings;
    const memberIndex = userIndex - this.userRange(guildIndex).first;
    // Every fourth member has one role. Those members get the guild's roles in rotation.
    const hasRole = memberIndex % 4 === 1 && rolesPerGuild > 0;
    const roles = hasRole
      ? [seededId(guildIndex, OBJECT_NUMBER.role + (Math.floor(memberIndex / 4) % rolesPerGuild))]
      : [];
    return buildMember(
      this.user(userIndex),
      discordTime(createdAt(seededId(guildIndex)) + memberIndex * TIME_BETWEEN_JOINS_MS),
      roles,
    );
  }

  guild(index: number): GuildState {
    const { settings, accounts } = this.#core;
    const random = new Random(settings.seed, RANDOM_STREAM.firstGuild + index);
    const id = seededId(index);
    const { first, count } = this.userRange(index);
    const guildState: GuildState = {
      id,
      guild: buildGuild(id, seededUserId(first), random),
      joinedAt: discordTime(createdAt(accounts.main.id) + index * 1000),
      botRoleId: seededId(index, OBJECT_NUMBER.botRole),
      unavailable: false,
      roles: new Map([[id, buildRole(id, '@everyone', 0, EVERYONE_PERMISSIONS)]]),
      channels: new Map(this.#channels(index, random).map((channel) => [channel.id, channel])),
      threads: new Map(),
      threadMembers: new Map(),
      members: new SeededUserMap(first, count, (userIndex) => this.member(index, userIndex)),
      bans: new Map(),
      auditLog: [],
      presences: new Map(),
      voiceStates: new Map(),
      stageInstances: new Map(),
      scheduledEvents: new Map(),
      subscribers: new Map(),
      voiceInfo: new Map(),
    };
    if (settings.channelsPerGuild > 0) guildState.guild.system_channel_id = this.textChannelId(index, 0);
    guildState.guild.emojis = [0, 1].map((n) =>
      buildEmoji(seededId(index, OBJECT_NUMBER.emoji + n), `emoji_${random.hex(4)}`),
    );
    for (let n = 0; n < settings.rolesPerGuild; n++) {
      const roleId = seededId(index, OBJECT_NUMBER.role + n);
      guildState.roles.set(roleId, buildRole(roleId, random.words(1), n + 1, 0n, random.below(2 ** 24)));
    }
    const botPermissions = ALL_PERMISSIONS & ~Permission.Administrator;
    const botRole = buildRole(guildState.botRoleId, 'Simulated Bot', settings.rolesPerGuild + 1, botPermissions);
    guildState.roles.set(botRole.id, { ...botRole, managed: true, tags: { bot_id: accounts.main.id } });
    for (const bot of accounts.bots)
      guildState.members.set(bot.id, buildMember(bot.user, guildState.joinedAt, [botRole.id]));
    // Every fifth member is online.
    for (let memberIndex = 0; memberIndex < count && guildState.presences.size < MAX_ONLINE_MEMBERS; memberIndex += 5) {
      const userId = seededUserId(first + memberIndex);
      guildState.presences.set(userId, buildPresence(id, userId, 'online', random));
    }
    return guildState;
  }

  #channels(index: number, random: Random): Channel[] {
    const id = seededId(index);
    const category = buildChannel(
      seededId(index, OBJECT_NUMBER.category),
      id,
      ChannelType.GuildCategory,
      'Channels',
      0,
    );
    const text = Array.from({ length: this.#core.settings.channelsPerGuild }, (_, n) => {
      const name = n === 0 ? 'general' : random.words(2).replace(' ', '-');
      const channel = buildChannel(this.textChannelId(index, n), id, ChannelType.GuildText, name, n);
      return { ...channel, parent_id: category.id, topic: random.words(6) };
    });
    const voice = buildChannel(seededId(index, OBJECT_NUMBER.voice), id, ChannelType.GuildVoice, 'Lounge', 0);
    return [...text, voice, category];
  }
}
