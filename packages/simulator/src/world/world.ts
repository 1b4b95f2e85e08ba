import { type APIUser, ChannelType } from 'discord-api-types/v10';
import type { Core } from '../core.ts';
import { RANDOM_STREAM, Random } from '../random.ts';
import { type VisibleGuild, visibleGuild } from './bot-view.ts';
import type { EventSink } from './event-sink.ts';
import type { Channel, ChannelLocation, GuildState } from './guild-state.ts';
import { Invites } from './invites.ts';
import { Messages } from './messages.ts';
import { canSee, permissionsOf } from './permissions.ts';
import { seededGuildIndex, seededId, seededUserIndex } from './snowflakes.ts';
import { WorldGenerator } from './world-generator.ts';

export interface Webhook {
  readonly id: string;
  readonly type: 1;
  readonly token: string;
  readonly name: string;
  readonly channel_id: string;
  readonly guild_id: string | undefined;
}

/**
 * The complete state of the simulated Discord: guilds, channels, users, messages and webhooks. A guild is generated
 * from the seed, and is kept in memory only after `guild()` has returned it.
 */
export class World {
  readonly core: Core;
  readonly generator: WorldGenerator;
  readonly messages: Messages;
  readonly invites: Invites;
  readonly random: Random;
  readonly dmChannels: Map<string, Channel> = new Map();
  readonly webhooks: Map<string, Webhook> = new Map();
  eventSink: EventSink = { checkReceivers: () => false, dispatch() {}, announceGuild() {} };
  readonly #guildIds: Set<string>;
  readonly #storedGuilds = new Map<string, GuildState>();
  readonly #guildOfChannel = new Map<string, string>();
  #guildList: string[] | undefined;
  #seededGuildCount: number;

  constructor(core: Core) {
    this.core = core;
    this.generator = new WorldGenerator(core);
    this.messages = new Messages(this);
    this.invites = new Invites({
      unixMs: () => core.ids.unixMs(),
      hasChannel: (id) => this.findChannel(id) !== undefined,
    });
    this.random = new Random(core.settings.seed, RANDOM_STREAM.world);
    this.#seededGuildCount = core.settings.guilds;
    this.#guildIds = new Set(Array.from({ length: this.#seededGuildCount }, (_, index) => seededId(index)));
  }

  /** The guilds that the bot is in, including unavailable ones. */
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

  /** Returns the live state of a guild, by its id or by its index in `guildIds`. */
  guild(idOrIndex: string | number = 0): GuildState {
    const id = typeof idOrIndex === 'number' ? (this.guildIds[idOrIndex] ?? '') : idOrIndex;
    const guildState = this.peekGuild(id);
    if (!guildState) throw new Error(`The bot is in no guild ${idOrIndex}. Take an id from world.guildIds.`);
    this.#storedGuilds.set(id, guildState);
    return guildState;
  }

  /** Returns a guild for reading only. Unlike `guild`, this method does not keep the guild in memory. */
  peekGuild(guildId: string): GuildState | undefined {
    if (!this.#guildIds.has(guildId)) return undefined;
    return this.#storedGuilds.get(guildId) ?? this.generator.guild(seededGuildIndex(guildId) ?? 0);
  }

  /** Returns a snapshot of what a bot that received every event would know about a guild. */
  visible(guildId: string): VisibleGuild {
    return visibleGuild(this.guild(guildId), this.botUser.id);
  }

  /**
   * Returns a guild's state only if it is kept in memory. Any other guild is still exactly as the seed generates it.
   */
  storedGuild(guildId: string): GuildState | undefined {
    return this.#storedGuilds.get(guildId);
  }

  /** The ids of a guild's text channels. */
  textChannelIds(guild: string | number = 0): string[] {
    const channels = [...this.guild(guild).channels.values()];
    return channels.filter(({ type }) => type === ChannelType.GuildText).map(({ id }) => id);
  }

  findChannel(channelId: string): ChannelLocation | undefined {
    const dmChannel = this.dmChannels.get(channelId);
    if (dmChannel) return { channel: dmChannel, state: undefined };
    const guildId = this.#guildOfChannel.get(channelId) ?? seededId(seededGuildIndex(channelId) ?? 0);
    const guildState = this.hasGuild(guildId) ? this.guild(guildId) : undefined;
    const channel = guildState?.channels.get(channelId) ?? guildState?.threads.get(channelId);
    return channel && { channel, state: guildState };
  }

  /** Returns a channel together with its guild. Throws if there is no such channel. */
  locateChannel(channelId: string): ChannelLocation {
    const location = this.findChannel(channelId);
    if (!location) throw new Error(`There is no channel ${channelId}. Take an id from world.textChannelIds().`);
    return location;
  }

  /** Returns a channel together with its guild, or throws. This is the name of `locateChannel` in `sim.world`. */
  place(channelId: string): ChannelLocation {
    return this.locateChannel(channelId);
  }

  findUser(userId: string): APIUser | undefined {
    const index = seededUserIndex(userId);
    if (index !== undefined) return this.generator.user(index);
    return this.generator.changedUsers.get(userId) ?? this.core.accounts.bots.find(({ id }) => id === userId)?.user;
  }

  user(userId: string): APIUser {
    const user = this.findUser(userId);
    if (!user) throw new Error(`There is no user ${userId}. Take an id from world.guild().members.keys().`);
    return user;
  }

  dmChannel(userId: string): Channel {
    const recipient = this.user(userId);
    // The DM's id is computed from the user's id, so the same user always gets the same DM.
    const id = String(BigInt(userId) + 1n);
    const fresh = { id, type: ChannelType.DM, last_message_id: null, flags: 0, recipients: [recipient] };
    const channel = this.dmChannels.get(id) ?? fresh;
    this.dmChannels.set(id, channel);
    return channel;
  }

  permissions(guildId: string, userId: string, channelId?: string): bigint {
    const channel = channelId === undefined ? undefined : this.locateChannel(channelId).channel;
    return permissionsOf(this.guild(guildId), userId, channel, this.core.ids.unixMs());
  }

  isVisibleToBot({ state: guildState, channel }: ChannelLocation): boolean {
    return !guildState || canSee(guildState, this.botUser.id, channel);
  }

  /** Sends an event, unless its guild is unavailable. */
  emitEvent(guildState: GuildState | undefined, event: string, data: unknown): void {
    if (!guildState?.unavailable) this.eventSink.dispatch(event, data, guildState?.id);
  }

  /** Sends an event that belongs to a channel, if the bot can see that channel. */
  emitEventIfVisible(location: ChannelLocation, event: string, data: object): void {
    if (this.isVisibleToBot(location)) {
      this.emitEvent(location.state, event, location.state ? { ...data, guild_id: location.state.id } : data);
    }
  }

  /** Records which guild a new channel belongs to, so that `findChannel` can find the channel. */
  registerChannel(channelId: string, guildId: string): void {
    this.#guildOfChannel.set(channelId, guildId);
  }

  unregisterChannel(channelId: string): void {
    this.#guildOfChannel.delete(channelId);
  }

  addGuild(): GuildState {
    const id = seededId(this.#seededGuildCount);
    this.#seededGuildCount++;
    this.#guildIds.add(id);
    this.#guildList = undefined;
    return this.guild(id);
  }

  removeGuild(guildId: string): void {
    this.#guildIds.delete(guildId);
    this.#storedGuilds.delete(guildId);
    this.#guildList = undefined;
  }
}
