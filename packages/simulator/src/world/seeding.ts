import { type APIGuildMember, type APIUser, PermissionFlagsBits as Can, ChannelType } from 'discord-api-types/v10';
import type { Core } from '../core.ts';
import { Random } from '../random.ts';
import type { Channel, GuildState } from './guild-state.ts';
import { ALL_PERMISSIONS } from './permissions.ts';
import { SeededRoster } from './seeded-roster.ts';
import { channelShape, emojiShape, guildShape, memberShape, presenceShape, roleShape, userShape } from './shapes.ts';
import { createdAt, discordTime, seededId, seededUserId } from './snowflakes.ts';

/**
 * The low bits of the id of each seeded object in a guild. Emojis, roles and text channels count up from their slot.
 */
const SLOT = { botRole: 1, category: 2, voice: 3, emoji: 10, role: 100, text: 1000 };
const ONLINE_AT_MOST = 2000;
const EVERYONE = [
  Can.ViewChannel,
  Can.SendMessages,
  Can.SendMessagesInThreads,
  Can.ReadMessageHistory,
  Can.AddReactions,
  Can.EmbedLinks,
  Can.AttachFiles,
  Can.Connect,
  Can.Speak,
  Can.UseApplicationCommands,
].reduce((all, bit) => all | bit);

/**
 * Generates any guild, member or user of the initial world from the seed. The result is the same each time, so it does
 * not need to be stored.
 */
export class Seeding {
  /** People whose profile changed, or who were added later. */
  readonly changedUsers: Map<string, APIUser> = new Map();
  readonly #core: Core;

  constructor(core: Core) {
    this.#core = core;
  }

  /**
   * The range of user indexes in a guild. The first user is the owner. Neighbouring guilds share half of their users.
   */
  people(guildIndex: number): { first: number; count: number } {
    const { membersPerGuild, guildSizes } = this.#core.settings;
    const count = Math.max(1, guildSizes[guildIndex] ?? membersPerGuild);
    return { first: guildIndex * Math.ceil(membersPerGuild / 2), count };
  }

  textChannelId(guildIndex: number, position: number): string {
    return seededId(guildIndex, SLOT.text + position);
  }

  user(userIndex: number): APIUser {
    const id = seededUserId(userIndex);
    return this.changedUsers.get(id) ?? userShape(id, new Random(this.#core.settings.seed, -2 - userIndex));
  }

  member(guildIndex: number, userIndex: number): APIGuildMember {
    const { rolesPerGuild } = this.#core.settings;
    const place = userIndex - this.people(guildIndex).first;
    const hasRole = place % 4 === 1 && rolesPerGuild > 0;
    const roles = hasRole ? [seededId(guildIndex, SLOT.role + ((place >> 2) % rolesPerGuild))] : [];
    return memberShape(this.user(userIndex), discordTime(createdAt(seededId(guildIndex)) + place * 61_001), roles);
  }

  guild(index: number): GuildState {
    const { settings, accounts } = this.#core;
    const random = new Random(settings.seed, 1000 + index);
    const id = seededId(index);
    const { first, count } = this.people(index);
    const state: GuildState = {
      id,
      guild: guildShape(id, seededUserId(first), random),
      joinedAt: discordTime(createdAt(accounts.main.id) + index * 1000),
      botRoleId: seededId(index, SLOT.botRole),
      unavailable: false,
      roles: new Map([[id, roleShape(id, '@everyone', 0, EVERYONE)]]),
      channels: new Map(this.#channels(index, random).map((channel) => [channel.id, channel])),
      threads: new Map(),
      threadMembers: new Map(),
      members: new SeededRoster(first, count, (userIndex) => this.member(index, userIndex)),
      presences: new Map(),
      voiceStates: new Map(),
      stageInstances: new Map(),
      scheduledEvents: new Map(),
      subscribers: new Map(),
      voiceInfo: new Map(),
    };
    if (settings.channelsPerGuild > 0) state.guild.system_channel_id = this.textChannelId(index, 0);
    state.guild.emojis = [0, 1].map((n) => emojiShape(seededId(index, SLOT.emoji + n), `emoji_${random.hex(4)}`));
    for (let n = 0; n < settings.rolesPerGuild; n++) {
      const roleId = seededId(index, SLOT.role + n);
      state.roles.set(roleId, roleShape(roleId, random.words(1), n + 1, 0n, random.below(2 ** 24)));
    }
    const botPermissions = ALL_PERMISSIONS & ~Can.Administrator;
    const botRole = roleShape(state.botRoleId, 'Simulated Bot', settings.rolesPerGuild + 1, botPermissions);
    state.roles.set(botRole.id, { ...botRole, managed: true, tags: { bot_id: accounts.main.id } });
    for (const bot of accounts.bots) state.members.set(bot.id, memberShape(bot.user, state.joinedAt, [botRole.id]));
    for (let place = 0; place < count && state.presences.size < ONLINE_AT_MOST; place += 5) {
      const userId = seededUserId(first + place);
      state.presences.set(userId, presenceShape(id, userId, 'online', random));
    }
    return state;
  }

  #channels(index: number, random: Random): Channel[] {
    const id = seededId(index);
    const category = channelShape(seededId(index, SLOT.category), id, ChannelType.GuildCategory, 'Channels', 0);
    const text = Array.from({ length: this.#core.settings.channelsPerGuild }, (_, n) => {
      const name = n === 0 ? 'general' : random.words(2).replace(' ', '-');
      const channel = channelShape(this.textChannelId(index, n), id, ChannelType.GuildText, name, n);
      return { ...channel, parent_id: category.id, topic: random.words(6) };
    });
    const voice = channelShape(seededId(index, SLOT.voice), id, ChannelType.GuildVoice, 'Lounge', 0);
    return [...text, voice, category];
  }
}
