import { type APIUser, ChannelType } from 'discord-api-types/v10';
import type { Core } from '../core.ts';
import { Random } from '../random.ts';
import { type VisibleGuild, visibleGuild } from './bot-view.ts';
import type { Channel, GuildState } from './guild-state.ts';
import { Messages } from './messages.ts';
import { canSee, permissionsOf } from './permissions.ts';
import { Seeding } from './seeding.ts';
import { seededGuildIndex, seededId, seededUserIndex } from './snowflakes.ts';

/** A channel with its guild, which a DM lacks. */
export interface Place {
  readonly channel: Channel;
  readonly state: GuildState | undefined;
}

export interface Webhook {
  readonly id: string;
  readonly type: 1;
  readonly token: string;
  readonly name: string;
  readonly channel_id: string;
  readonly guild_id: string | undefined;
}

/** How the world tells the gateway what happened. */
export interface Audience {
  /** False if no session would get this guild's events, which then count as undelivered. */
  attends(guildId: string): boolean;
  dispatch(event: string, data: unknown, guildId?: string): void;
  /** GUILD_CREATE differs by the session's intents, so the gateway builds it. */
  announceGuild(state: GuildState, joined: boolean): void;
}

/** The true state of Discord. A guild takes memory only once something touches it. */
export class World {
  readonly core: Core;
  readonly seeding: Seeding;
  readonly messages: Messages;
  readonly random: Random;
  readonly dmChannels: Map<string, Channel> = new Map();
  readonly webhooks: Map<string, Webhook> = new Map();
  audience: Audience = { attends: () => false, dispatch() {}, announceGuild() {} };
  readonly #guildIds: Set<string>;
  readonly #touched = new Map<string, GuildState>();
  readonly #guildOfChannel = new Map<string, string>();
  #guildList: string[] | undefined;
  #seededGuilds: number;

  constructor(core: Core) {
    this.core = core;
    this.seeding = new Seeding(core);
    this.messages = new Messages(this);
    this.random = new Random(core.settings.seed, 1);
    this.#seededGuilds = core.settings.guilds;
    this.#guildIds = new Set(Array.from({ length: this.#seededGuilds }, (_, index) => seededId(index)));
  }

  /** The guilds that the bot is in, unavailable ones included. */
  get guildIds(): readonly string[] {
    this.#guildList ??= [...this.#guildIds];
    return this.#guildList;
  }

  get botUser(): APIUser {
    return this.core.accounts.main.user;
  }

  hasGuild(guildId: string): boolean {
    return this.#guildIds.has(guildId);
  }

  /** The live state of a guild, by id or by place in `guildIds`. */
  guild(idOrIndex: string | number = 0): GuildState {
    const id = typeof idOrIndex === 'number' ? (this.guildIds[idOrIndex] ?? '') : idOrIndex;
    const state = this.peek(id);
    if (!state) throw new Error(`The bot is in no guild ${idOrIndex}. Take an id from world.guildIds.`);
    this.#touched.set(id, state);
    return state;
  }

  /** A guild for reading only. Unlike `guild`, this keeps nothing in memory. */
  peek(guildId: string): GuildState | undefined {
    if (!this.#guildIds.has(guildId)) return undefined;
    return this.#touched.get(guildId) ?? this.seeding.guild(seededGuildIndex(guildId) ?? 0);
  }

  /** What a bot that missed nothing would know of a guild. */
  visible(guildId: string): VisibleGuild {
    return visibleGuild(this.guild(guildId), this.botUser.id);
  }

  /** A guild's state if it may differ from what the seed gives. */
  touched(guildId: string): GuildState | undefined {
    return this.#touched.get(guildId);
  }

  /** The ids of a guild's text channels. */
  textChannelIds(guild: string | number = 0): string[] {
    const channels = [...this.guild(guild).channels.values()];
    return channels.filter(({ type }) => type === ChannelType.GuildText).map(({ id }) => id);
  }

  findChannel(channelId: string): Place | undefined {
    const direct = this.dmChannels.get(channelId);
    if (direct) return { channel: direct, state: undefined };
    const guildId = this.#guildOfChannel.get(channelId) ?? seededId(seededGuildIndex(channelId) ?? 0);
    const state = this.hasGuild(guildId) ? this.guild(guildId) : undefined;
    const channel = state?.channels.get(channelId) ?? state?.threads.get(channelId);
    return channel && { channel, state };
  }

  place(channelId: string): Place {
    const place = this.findChannel(channelId);
    if (!place) throw new Error(`There is no channel ${channelId}. Take an id from world.textChannelIds().`);
    return place;
  }

  findUser(userId: string): APIUser | undefined {
    const index = seededUserIndex(userId);
    if (index !== undefined) return this.seeding.user(index);
    return this.seeding.changedUsers.get(userId) ?? this.core.accounts.bots.find(({ id }) => id === userId)?.user;
  }

  user(userId: string): APIUser {
    const user = this.findUser(userId);
    if (!user) throw new Error(`There is no user ${userId}. Take an id from world.guild().members.keys().`);
    return user;
  }

  dmChannel(userId: string): Channel {
    const recipient = this.user(userId);
    const id = String(BigInt(userId) + 1n);
    const fresh = { id, type: ChannelType.DM, last_message_id: null, flags: 0, recipients: [recipient] };
    const channel = this.dmChannels.get(id) ?? fresh;
    this.dmChannels.set(id, channel);
    return channel;
  }

  permissions(guildId: string, userId: string, channelId?: string): bigint {
    const channel = channelId === undefined ? undefined : this.place(channelId).channel;
    return permissionsOf(this.guild(guildId), userId, channel, this.core.ids.unixMs());
  }

  botSees({ state, channel }: Place): boolean {
    return !state || canSee(state, this.botUser.id, channel);
  }

  /** Sends an event of a guild, unless the guild is down. */
  emit(state: GuildState | undefined, event: string, data: unknown): void {
    if (!state?.unavailable) this.audience.dispatch(event, data, state?.id);
  }

  /** Sends an event of a channel, if the bot can see that channel. */
  emitIn(place: Place, event: string, data: object): void {
    if (this.botSees(place)) this.emit(place.state, event, place.state ? { ...data, guild_id: place.state.id } : data);
  }

  indexChannel(channelId: string, guildId: string | undefined): void {
    if (guildId) this.#guildOfChannel.set(channelId, guildId);
    else this.#guildOfChannel.delete(channelId);
  }

  addGuild(): GuildState {
    const id = seededId(this.#seededGuilds++);
    this.#guildIds.add(id);
    this.#guildList = undefined;
    return this.guild(id);
  }

  removeGuild(guildId: string): void {
    this.#guildIds.delete(guildId);
    this.#touched.delete(guildId);
    this.#guildList = undefined;
  }
}
