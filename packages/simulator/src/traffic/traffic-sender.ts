import { GatewayIntentBits as Intent } from 'discord-api-types/v10';
import type { Sessions } from '../gateway/sessions.ts';
import { RANDOM_STREAM, Random } from '../random.ts';
import { RecentMap } from '../records/recent-map.ts';
import { buildPresence, without } from '../world/payloads.ts';
import { seededGuildIndex } from '../world/snowflakes.ts';
import type { World } from '../world/world.ts';

export type TrafficKind = 'message' | 'presence' | 'typing' | 'member';

/** The parts of one person's events that never change, already serialized as JSON. */
interface Author {
  readonly id: string;
  readonly channelId: string;
  readonly user: string;
  /** A member's fields without `user`, and without the braces. */
  readonly member: string;
}

const MAX_AUTHORS_PER_GUILD = 64;
const MAX_CACHED_AUTHORS = 50_000;
/** How many different sentences and presences are built. Later events use them again. */
const VARIANTS = 1024;

/**
 * Builds and sends the events of generated traffic. For speed, it joins JSON strings instead of serializing objects. It
 * does not change the world.
 */
export class TrafficSender {
  /** How many numbered messages each guild has sent. */
  readonly sentByGuild: Map<string, number> = new Map();
  readonly #world: World;
  readonly #sessions: Sessions;
  readonly #random: Random;
  readonly #authors = new RecentMap<Author>(MAX_CACHED_AUTHORS);
  readonly #sentences: string[] = [];
  readonly #presences: string[] = [];

  constructor(world: World, sessions: Sessions) {
    this.#world = world;
    this.#sessions = sessions;
    this.#random = new Random(world.core.settings.seed, RANDOM_STREAM.trafficContent);
  }

  send(kind: TrafficKind, guildId: string, content?: (number: number) => string): void {
    const { id, channelId, user, member } = this.#pickAuthor(guildId);
    const guild = `"guild_id":"${guildId}"`;
    const deliver = (event: string, intent: number, json: string): void =>
      this.#sessions.deliver(event, guildId, intent, () => json);
    const { ids } = this.#world.core;
    if (kind === 'presence') {
      deliver('PRESENCE_UPDATE', Intent.GuildPresences, `{"user":{"id":"${id}"},${guild},${this.#presenceJsonTail()}`);
    } else if (kind === 'member') {
      deliver('GUILD_MEMBER_UPDATE', Intent.GuildMembers, `{"user":${user},${member},${guild}}`);
    } else if (kind === 'typing') {
      const who = `"user_id":"${id}","timestamp":${Math.floor(ids.unixMs() / 1000)},"member":{"user":${user},${member}}`;
      deliver('TYPING_START', Intent.GuildMessageTyping, `{${who},"channel_id":"${channelId}",${guild}}`);
    } else {
      const number = (this.sentByGuild.get(guildId) ?? 0) + 1;
      this.sentByGuild.set(guildId, number);
      const text = content ? JSON.stringify(content(number)) : `"#${number} ${this.#sentence()}"`;
      const head = `{"type":0,"tts":false,"timestamp":"${ids.timestamp()}","pinned":false,"nonce":"n${number}","mentions":[],"mention_roles":[],"mention_everyone":false,"member":{${member}},"id":"${ids.nextUnstored()}","flags":0,"embeds":[],"edited_timestamp":null,"content":`;
      const tail = `,"components":[],"channel_type":0,"channel_id":"${channelId}","author":${user},"attachments":[],${guild}}`;
      this.#sessions.deliver('MESSAGE_CREATE', guildId, Intent.GuildMessages, ({ intents }) =>
        [head, intents & Intent.MessageContent ? text : '""', tail].join(''),
      );
    }
  }

  #sentence(): string {
    const index = this.#random.below(VARIANTS);
    this.#sentences[index] ??= this.#random.words(2 + this.#random.below(20));
    return this.#sentences[index];
  }

  /** Returns the end of a presence's JSON: its fields and the closing brace, without the opening brace. */
  #presenceJsonTail(): string {
    const index = this.#random.below(VARIANTS);
    if (this.#presences[index] === undefined) {
      const status = index % 3 === 0 ? 'idle' : 'online';
      // The guild id and the user id are empty, because `send` writes those two fields itself.
      const presence = buildPresence('', '', status, this.#random);
      this.#presences[index] = JSON.stringify(without(presence, 'user', 'guild_id')).slice(1);
    }
    return this.#presences[index];
  }

  #pickAuthor(guildId: string): Author {
    const { generator, core } = this.#world;
    const size = core.settings.guildSizes.length > 0 ? MAX_AUTHORS_PER_GUILD : core.settings.membersPerGuild;
    const memberIndex = this.#random.below(Math.min(size, MAX_AUTHORS_PER_GUILD));
    const key = `${guildId}:${memberIndex}`;
    const known = this.#authors.get(key);
    if (known) return known;
    const index = seededGuildIndex(guildId) ?? 0;
    const { first, count } = generator.userRange(index);
    const { user, ...member } = generator.member(index, first + (memberIndex % count));
    const author = {
      id: user.id,
      channelId: generator.textChannelId(index, memberIndex % Math.max(1, core.settings.channelsPerGuild)),
      user: JSON.stringify(user),
      member: JSON.stringify(member).slice(1, -1),
    };
    this.#authors.set(key, author);
    return author;
  }
}
