import { TICK_MS } from '@shardyard/async';
import { type CursorEntry, timeOfEntry } from '@shardyard/broker';
import type { Json } from '@shardyard/drc';
import { shardOf } from '@shardyard/protocol';
import { GatewayIntentBits as Intent } from 'discord-api-types/v10';
import type { BotShard } from '../bot-shard.ts';
import { guildIdOf, parsePayload } from '../payloads.ts';
import type { ProxyDeps } from '../proxy-deps.ts';
import type { Dispatch } from '../socket/dispatcher.ts';
import { DM_INTENTS, GUILD_INTENTS, SENT_ABOUT_THE_BOT } from './intents.ts';
import type { SessionSettings } from './progress.ts';
import { CONTENT_REMOVERS } from './without-content.ts';

/** These belong to the gateway service's own sessions and member requests. */
const NEVER_FORWARDED = ['READY', 'RESUMED', 'GUILD_MEMBERS_CHUNK', 'RATE_LIMITED'];
/** These answer a command, so a process that started later did not ask for them. */
const ANSWERS: ReadonlySet<string> = new Set(['VOICE_SERVER_UPDATE', 'SOUNDBOARD_SOUNDS', 'CHANNEL_INFO']);
/** https://discord.com/developers/docs/interactions/receiving-and-responding#interaction-callback */
const INTERACTION_DEADLINE_MS = 3_000;

export interface TranslatorOptions {
  readonly shard: BotShard;
  readonly settings: SessionSettings;
  readonly botUserId: string;
  /** The guilds that the bot knows, and whether each is available. The translator keeps the map up to date. */
  readonly guilds: Map<string, boolean>;
}

/** Decides what Discord would have sent to one session of a bot, for each entry of the broker. */
export class Translator {
  /** The event types that this session never gets. Redis leaves them out. */
  readonly unwantedTypes: readonly string[];
  readonly #deps: ProxyDeps;
  readonly #options: TranslatorOptions;
  /** The intents that the gateway service has and this session lacks. */
  readonly #extraIntents: number;
  /** When `findLeftGuilds` last found none. */
  #noneLeftAt = Number.NEGATIVE_INFINITY;

  constructor(deps: ProxyDeps, options: TranslatorOptions) {
    const { intents } = options.settings;
    this.#deps = deps;
    this.#options = options;
    this.#extraIntents = deps.gatewayIntents & ~intents;
    const isWanted = (t: string): boolean =>
      SENT_ABOUT_THE_BOT.includes(t) || (intents & ((GUILD_INTENTS.get(t) ?? 0) | (DM_INTENTS.get(t) ?? 0))) !== 0;
    this.unwantedTypes = [...NEVER_FORWARDED, ...[...GUILD_INTENTS.keys()].filter((t) => !isWanted(t))];
  }

  /** Adds the entry's events to `events`. That is usually one, but may be none or two. `nowMs` is Redis's time. */
  translate(entry: CursorEntry, nowMs: number, events: Dispatch[]): void {
    const { t, d } = entry;
    const { shard, settings } = this.#options;
    if (ANSWERS.has(t) && timeOfEntry(entry.cursor.id) < settings.startedAt) return;
    // Nothing before this has parsed the event. Broken JSON would crash a bot, and then each process that replays it.
    const data = parsePayload(d);
    if (!data) {
      const reason = `A ${t} event was too large or not valid JSON, so the bot did not get it.`;
      // Several shards may read the entry. Shard 0 reads every partition, so it alone counts the loss.
      if (shard.id === 0) this.#deps.broker.losses.record('gateway-proxy-unreadable-event', 1, reason);
      return;
    }
    const guildId = guildIdOf(t, data);
    if (!this.#belongsToSession(t, data, guildId)) return;
    const removeContent = this.#extraIntents & Intent.MessageContent ? CONTENT_REMOVERS.get(t) : undefined;

    if (t === 'INTERACTION_CREATE' && nowMs - timeOfEntry(entry.cursor.id) > INTERACTION_DEADLINE_MS) {
      const reason = "An interaction was past Discord's 3 s deadline before the bot could get it.";
      this.#deps.broker.losses.record('gateway-proxy-expired-interaction', 1, reason);
    } else if (guildId && (t === 'GUILD_CREATE' || t === 'GUILD_DELETE')) {
      this.#translateGuildEvent(entry, guildId, data, events);
    } else if (guildId && removeContent) {
      events.push({ t, d: JSON.stringify(removeContent(data, this.#options.botUserId)) });
    } else {
      events.push(entry);
    }
  }

  /** Returns the guilds that the bot knows but left while the gateway had no session. It looks about once in a tick. */
  async findLeftGuilds(): Promise<string[]> {
    const { guildReader, clock, replayWindowMs } = this.#deps;
    const { shard, settings, guilds } = this.#options;
    if (!(settings.intents & Intent.Guilds) || clock.now() - this.#noneLeftAt < TICK_MS / 2) return [];
    // The replay can bring a guild that was joined and left before this session started.
    const unlistedIds = await guildReader.unlistedGuildIds(shard, settings.startedAt - replayWindowMs);
    const leftIds = unlistedIds.filter((id) => guilds.has(id));
    if (leftIds.length === 0) this.#noneLeftAt = clock.now();
    return leftIds;
  }

  /** Adds a GUILD_DELETE to `events` for each of these guilds that the bot still knows. */
  deleteGuilds(guildIds: readonly string[], events: Dispatch[]): void {
    for (const id of guildIds) {
      if (this.#options.guilds.delete(id)) events.push({ t: 'GUILD_DELETE', d: JSON.stringify({ id }) });
    }
  }

  #belongsToSession(t: string, data: Json, guildId: string | undefined): boolean {
    const { shard, settings, botUserId } = this.#options;
    if ((guildId ? shardOf(guildId, shard.count) : 0) !== shard.id) return false;
    const intent = (guildId ? GUILD_INTENTS : DM_INTENTS).get(t);
    if (intent === undefined || settings.intents & intent) return true;
    return SENT_ABOUT_THE_BOT.includes(t) && JSON.stringify(data).includes(`"${botUserId}"`);
  }

  #translateGuildEvent(entry: CursorEntry, id: string, data: Json, events: Dispatch[]): void {
    const { guilds } = this.#options;
    const isAvailable = entry.t === 'GUILD_CREATE' && data.unavailable !== true;
    const isReload = isAvailable && guilds.get(id) === true;
    // Libraries accept a guild again only after an outage. Without one, discord.js ignores it and Eris reports a join.
    if (isReload) events.push({ t: 'GUILD_DELETE', d: JSON.stringify({ id, unavailable: true }) });
    events.push(entry);
    if (entry.t === 'GUILD_DELETE' && data.unavailable !== true) guilds.delete(id);
    else guilds.set(id, isAvailable);
  }
}
