import {
  type APIAllowedMentions,
  type APIMessage,
  type APIMessagePin,
  type APIUser,
  MessageFlags,
} from 'discord-api-types/v10';
import type { Core } from '../core.ts';
import type { MessageChange, Pings, UploadedFile } from '../records/feed.ts';
import { Queue } from '../records/queue.ts';
import type { EventSink } from './event-sink.ts';
import type { ChannelLocation, GuildState } from './guild-state.ts';
import { MENTION_ALL, pingsOf } from './mentions.ts';
import { buildMessage, without } from './payloads.ts';
import { createdAt, discordTime, isUnstored } from './snowflakes.ts';

/** What the message store needs from the world that owns it. */
export interface MessagesDeps {
  readonly core: Core;
  readonly eventSink: EventSink;
  findUser(userId: string): APIUser | undefined;
  emitEvent(guildState: GuildState | undefined, event: string, data: unknown): void;
  emitEventIfVisible(location: ChannelLocation, event: string, data: object): void;
}

/** The content for a new or edited message. */
export interface MessageDraft {
  readonly fields: Partial<APIMessage>;
  readonly allowedMentions?: APIAllowedMentions | undefined;
  readonly files?: readonly UploadedFile[] | undefined;
  /** Makes a new message look this much older. */
  readonly ageMs?: number | undefined;
}

export const isEphemeral = (message: APIMessage): boolean => ((message.flags ?? 0) & MessageFlags.Ephemeral) !== 0;

/**
 * Stores the latest messages of all channels. For each change, it sends a gateway event and adds to the feed, which is
 * the log of what a person would see.
 */
export class Messages {
  readonly #deps: MessagesDeps;
  readonly #byChannel = new Map<string, Map<string, APIMessage>>();
  readonly #order = new Queue<{ channelId: string; id: string }>();
  /** When each pinned message was pinned, by message id. */
  readonly #pinnedAtMs = new Map<string, number>();
  #lastPinAtMs = 0;
  #lastDroppedId = 0n;

  constructor(deps: MessagesDeps) {
    this.#deps = deps;
  }

  /** Lists a channel's messages, oldest first. */
  list(channelId: string): APIMessage[] {
    return [...(this.#byChannel.get(channelId)?.values() ?? [])];
  }

  get(channelId: string, messageId: string): APIMessage | undefined {
    return this.#byChannel.get(channelId)?.get(messageId);
  }

  /** Lists a channel's pinned messages, the latest pin first. */
  pins(channelId: string): APIMessagePin[] {
    return [...this.#pinnedAtMs].reverse().flatMap(([id, atMs]) => {
      const message = this.get(channelId, id);
      return message ? { pinned_at: discordTime(atMs), message } : [];
    });
  }

  /**
   * True for a message that is not stored although Discord would have it: generated traffic, or a message dropped at
   * `messagesKept`.
   */
  existsButNotStored(messageId: string): boolean {
    return isUnstored(messageId) || BigInt(messageId) <= this.#lastDroppedId;
  }

  create(location: ChannelLocation, author: APIUser, draft: MessageDraft): APIMessage {
    const { ids, settings, stats } = this.#deps.core;
    const id = ids.next(draft.ageMs);
    const timestamp = draft.ageMs ? discordTime(createdAt(id)) : ids.timestamp();
    const channelId = location.channel.id;
    const message = Object.assign(buildMessage(id, channelId, author, timestamp), draft.fields);
    const pings = this.#applyMentions(message, draft);
    const channelMessages = this.#byChannel.get(channelId) ?? new Map<string, APIMessage>();
    channelMessages.set(id, message);
    this.#byChannel.set(channelId, channelMessages);
    const oldest = this.#order.push({ channelId, id }, settings.messagesKept);
    if (oldest) {
      this.#drop(oldest.channelId, oldest.id);
      this.#lastDroppedId = BigInt(oldest.id);
    }
    if (!isEphemeral(message)) location.channel.last_message_id = id;
    if (author.bot) stats.botMessages++;
    this.#emitMessageEvent(location, 'MESSAGE_CREATE', message);
    this.addToFeed('message-create', location, message, pings, draft.files);
    return message;
  }

  update(location: ChannelLocation, before: APIMessage, draft: MessageDraft): APIMessage {
    const message = { ...before, ...draft.fields };
    if (draft.fields.content !== undefined) this.#applyMentions(message, draft);
    // An edit changes the mentions in a message, but notifies nobody.
    const pings = { everyone: false, users: [], roles: [] };
    if (!message.pinned) this.#pinnedAtMs.delete(message.id);
    else if (!before.pinned) {
      // Pages of pins are cut by time, so no two pins may have the same one.
      this.#lastPinAtMs = Math.max(this.#lastPinAtMs + 1, this.#deps.core.ids.unixMs());
      this.#pinnedAtMs.set(message.id, this.#lastPinAtMs);
    }
    this.replace(message);
    this.#emitMessageEvent(location, 'MESSAGE_UPDATE', { ...message, tts: false });
    this.addToFeed('message-update', location, message, pings, draft.files);
    return message;
  }

  /**
   * Stores a changed message without sending MESSAGE_UPDATE. It is for changes that have their own event, such as
   * reactions.
   */
  replace(message: APIMessage): void {
    const stored = this.#byChannel.get(message.channel_id);
    if (stored?.has(message.id)) stored.set(message.id, message);
  }

  /** Deletes messages. One id sends MESSAGE_DELETE, and a list sends MESSAGE_DELETE_BULK. */
  delete(location: ChannelLocation, target: string | string[]): void {
    const channel_id = location.channel.id;
    for (const id of [target].flat()) {
      const message = this.get(channel_id, id);
      this.#drop(channel_id, id);
      if (message) this.addToFeed('message-delete', location, message);
    }
    if (Array.isArray(target))
      this.#deps.emitEventIfVisible(location, 'MESSAGE_DELETE_BULK', { ids: target, channel_id });
    else this.#deps.emitEventIfVisible(location, 'MESSAGE_DELETE', { id: target, channel_id });
  }

  dropChannel(channelId: string): void {
    this.#byChannel.delete(channelId);
  }

  addToFeed(
    type: MessageChange['type'],
    location: ChannelLocation,
    message: APIMessage,
    pings?: Pings,
    files?: MessageDraft['files'],
  ): void {
    const fromBot = message.author.bot === true;
    const interactionId = message.interaction_metadata?.id;
    this.#deps.core.feed.add({ type, message, guildId: location.state?.id, fromBot, interactionId, pings, files });
  }

  #drop(channelId: string, id: string): void {
    const stored = this.#byChannel.get(channelId);
    stored?.delete(id);
    this.#pinnedAtMs.delete(id);
    if (stored?.size === 0) this.#byChannel.delete(channelId);
  }

  /** Sets the message's mention fields from its text, and returns who would be notified. */
  #applyMentions(message: APIMessage, { allowedMentions }: MessageDraft): Pings {
    const text = message.components?.length ? message.content + JSON.stringify(message.components) : message.content;
    const pings = pingsOf(text, allowedMentions ?? MENTION_ALL, message.referenced_message?.author.id);
    message.mentions = pings.users.flatMap((id) => this.#deps.findUser(id) ?? []);
    message.mention_roles = [...pings.roles];
    message.mention_everyone = pings.everyone;
    return pings;
  }

  #emitMessageEvent(location: ChannelLocation, event: string, message: APIMessage): void {
    const { state: guildState, channel } = location;
    // Do not build a payload that no session would receive.
    if (guildState && !isEphemeral(message) && !this.#deps.eventSink.checkReceivers(guildState.id)) return;
    const data = { ...message, channel_type: channel.type };
    if (!guildState || isEphemeral(message)) {
      this.#deps.emitEvent(undefined, event, data);
      return;
    }
    const memberOf = (user: APIUser): object => {
      const member = guildState.members.get(user.id);
      return member ? { member: without(member, 'user') } : {};
    };
    const mentions = message.mentions.map((user) => ({ ...user, ...memberOf(user) }));
    this.#deps.emitEventIfVisible(location, event, {
      ...data,
      mentions,
      ...(message.webhook_id ? {} : memberOf(message.author)),
    });
  }
}
