import { GatewayIntentBits as Intent } from 'discord-api-types/v10';
import { type Core, isJsonObject } from '../core.ts';
import { buildGuildCreate } from '../world/bot-view.ts';
import type { EventSink } from '../world/event-sink.ts';
import type { GuildState } from '../world/guild-state.ts';
import { timePart } from '../world/snowflakes.ts';
import type { World } from '../world/world.ts';
import { intentsFor, withoutContent } from './intents.ts';
import { replayEventsFor } from './replay-buffer.ts';
import { Session, type SessionOptions } from './session.ts';

/**
 * The shard that receives a guild's events.
 * @see https://discord.com/developers/docs/events/gateway#sharding
 */
export const shardOf = (guildId: string, shardCount: number): number => timePart(guildId) % shardCount;

/** Holds the sessions that are connected or can be resumed, and routes each event to them by guild and intents. */
export class Sessions implements EventSink {
  /** How far the sessions of each shard count are behind the world. */
  readonly lagMsByShardCount: Map<number, number> = new Map();
  /** The types of event that are not sent, to one shard or to all. */
  readonly withheld: Set<{ readonly event: string; readonly shardId: number | undefined }> = new Set();
  readonly #core: Core;
  readonly #world: World;
  readonly #byId = new Map<string, Session>();
  /**
   * Sessions by shard count, then by shard id. Several shard counts can be in use at once, and one shard can have
   * several sessions.
   */
  readonly #byShardCount = new Map<number, Map<number, Session[]>>();
  /** Caches the timestamp of each guild id, until the list of guilds changes. */
  #guildTimes: { ids: readonly string[]; times: number[] } = { ids: [], times: [] };

  constructor(world: World) {
    this.#core = world.core;
    this.#world = world;
  }

  list(): Session[] {
    return [...this.#byId.values()];
  }

  find(id: string): Session | undefined {
    return this.#byId.get(id);
  }

  guildsOf(shardId: number, shardCount: number): string[] {
    const ids = this.#world.guildIds;
    if (this.#guildTimes.ids !== ids) this.#guildTimes = { ids, times: ids.map(timePart) };
    const { times } = this.#guildTimes;
    return ids.filter((_, index) => (times[index] ?? 0) % shardCount === shardId);
  }

  open(options: SessionOptions): Session {
    const { settings } = this.#core;
    const events = replayEventsFor(settings, this.guildsOf(options.shardId, options.shardCount).length);
    const session = new Session(this.#core, options, {
      replayLimits: () => ({ events, bytes: settings.replayBytes / (this.#byId.size || 1) }),
      lagMs: () => this.lagMsByShardCount.get(options.shardCount) ?? 0,
    });
    const byShardId = this.#byShardCount.get(session.shardCount) ?? new Map<number, Session[]>();
    const others = byShardId.get(session.shardId) ?? [];
    byShardId.set(session.shardId, [...others, session]);
    this.#byShardCount.set(session.shardCount, byShardId);
    this.#byId.set(session.id, session);
    return session;
  }

  /** Marks a session as disconnected. It ends unless it is resumed within `resumeWindowMs`. */
  detach(session: Session): void {
    session.connection = undefined;
    session.cancelExpiry = this.#core.clock.after(this.#core.settings.resumeWindowMs, () => this.end(session));
  }

  end(session: Session): void {
    session.ended = true;
    session.cancelExpiry?.();
    if (session.connection) session.connection.session = undefined;
    session.connection = undefined;
    this.#byId.delete(session.id);
    const byShardId = this.#byShardCount.get(session.shardCount);
    if (!byShardId) return;
    const others = byShardId.get(session.shardId)?.filter((other) => other !== session) ?? [];
    if (others.length > 0) byShardId.set(session.shardId, others);
    else byShardId.delete(session.shardId);
    if (byShardId.size === 0) this.#byShardCount.delete(session.shardCount);
  }

  /** The sessions that get a guild's events. Events without a guild go to shard 0. */
  receivers(guildId: string | undefined): Session[] {
    const time = guildId === undefined || this.#byShardCount.size === 0 ? 0 : timePart(guildId);
    const found: Session[] = [];
    for (const [shardCount, byShardId] of this.#byShardCount) found.push(...(byShardId.get(time % shardCount) ?? []));
    return found;
  }

  checkReceivers(guildId: string): boolean {
    const hasReceivers = this.receivers(guildId).length > 0;
    if (!hasReceivers) this.#core.stats.undelivered++;
    return hasReceivers;
  }

  dispatch(event: string, data: unknown, guildId?: string): void {
    const botId = this.#core.accounts.main.id;
    const neededIntents = intentsFor(event, guildId !== undefined, data, botId);
    const hasContent = guildId !== undefined && (event === 'MESSAGE_CREATE' || event === 'MESSAGE_UPDATE');
    let json: string | undefined;
    this.deliver(event, guildId, neededIntents, (session) => {
      if (hasContent && !(session.intents & Intent.MessageContent) && isJsonObject(data)) {
        return JSON.stringify(withoutContent(data, botId));
      }
      json ??= JSON.stringify(data) ?? 'null';
      return json;
    });
  }

  /**
   * Sends an event to each receiving session that has one of the `neededIntents`. `render` returns the JSON for a
   * session.
   */
  deliver(
    event: string,
    guildId: string | undefined,
    neededIntents: number,
    render: (session: Session) => string,
  ): void {
    const receivers = this.receivers(guildId);
    if (receivers.length === 0) this.#core.stats.undelivered++;
    for (const session of receivers) {
      const guildJustSent = guildId !== undefined && this.sendGuildIfUnsent(session, guildId);
      // The GUILD_CREATE that was just sent already includes this change of membership.
      if (guildJustSent && (event === 'GUILD_MEMBER_ADD' || event === 'GUILD_MEMBER_REMOVE')) continue;
      if (this.#isWithheld(event, session)) continue;
      if (neededIntents === 0 || session.intents & neededIntents) session.sendJson(event, render(session));
    }
  }

  announceGuild(guildState: GuildState, joined: boolean): void {
    for (const session of this.receivers(guildState.id)) session.unsentGuilds.delete(guildState.id);
    const render = (session: Session): string => JSON.stringify(buildGuildCreate(guildState, session, joined));
    this.deliver('GUILD_CREATE', guildState.id, Intent.Guilds, render);
  }

  /**
   * Sends the GUILD_CREATE for a guild that READY listed, unless it was already sent. Returns true if it sent the
   * guild.
   */
  sendGuildIfUnsent(session: Session, guildId: string): boolean {
    const wasUnsent = session.unsentGuilds.delete(guildId);
    const guildState = wasUnsent ? this.#world.peekGuild(guildId) : undefined;
    if (guildState?.unavailable) session.send('GUILD_DELETE', { id: guildId, unavailable: true });
    else if (guildState) session.send('GUILD_CREATE', buildGuildCreate(guildState, session, false));
    return guildState !== undefined;
  }

  #isWithheld(event: string, { shardId }: Session): boolean {
    for (const each of this.withheld) if (each.event === event && (each.shardId ?? shardId) === shardId) return true;
    return false;
  }
}
