import { type APIAllowedMentions, type APIMessage, type APIUser, MessageFlags } from 'discord-api-types/v10';
import type { MessageChange, Pings, UploadedFile } from '../records/feed.ts';
import { Ring } from '../records/ring.ts';
import { MENTION_ALL, pingsOf } from './mentions.ts';
import { messageShape, without } from './shapes.ts';
import { createdAt, discordTime, isUnstored } from './snowflakes.ts';
import type { Place, World } from './world.ts';

/** The content for a new or edited message. */
export interface Draft {
  readonly fields: Partial<APIMessage>;
  readonly allowedMentions?: APIAllowedMentions | undefined;
  readonly files?: readonly UploadedFile[] | undefined;
  /** Makes a new message look this much older. */
  readonly ageMs?: number | undefined;
}

export const isEphemeral = (message: APIMessage): boolean => ((message.flags ?? 0) & MessageFlags.Ephemeral) !== 0;

/**
 * Stores the latest messages of all channels. It sends a gateway event for each change and adds the change to the feed.
 */
export class Messages {
  readonly #world: World;
  readonly #byChannel = new Map<string, Map<string, APIMessage>>();
  readonly #order = new Ring<{ channelId: string; id: string }>();
  #forgottenUpTo = 0n;

  constructor(world: World) {
    this.#world = world;
  }

  /** Lists a channel's messages, oldest first. */
  list(channelId: string): APIMessage[] {
    return [...(this.#byChannel.get(channelId)?.values() ?? [])];
  }

  get(channelId: string, messageId: string): APIMessage | undefined {
    return this.#byChannel.get(channelId)?.get(messageId);
  }

  /**
   * True for a message that is not stored although Discord would have it: generated traffic, or a message dropped at
   * `messagesKept`.
   */
  isForgotten(messageId: string): boolean {
    return isUnstored(messageId) || BigInt(messageId) <= this.#forgottenUpTo;
  }

  create(place: Place, author: APIUser, draft: Draft): APIMessage {
    const { ids, settings, stats } = this.#world.core;
    const id = ids.next(draft.ageMs);
    const timestamp = draft.ageMs ? discordTime(createdAt(id)) : ids.timestamp();
    const channelId = place.channel.id;
    const message = Object.assign(messageShape(id, channelId, author, timestamp), draft.fields);
    const pings = this.#mention(message, draft);
    this.#byChannel.set(channelId, (this.#byChannel.get(channelId) ?? new Map()).set(id, message));
    const oldest = this.#order.push({ channelId, id }, settings.messagesKept);
    if (oldest) {
      this.#drop(oldest.channelId, oldest.id);
      this.#forgottenUpTo = BigInt(oldest.id);
    }
    if (!isEphemeral(message)) place.channel.last_message_id = id;
    if (author.bot) stats.botMessages++;
    this.#emit(place, 'MESSAGE_CREATE', message);
    this.report('message-create', place, message, pings, draft.files);
    return message;
  }

  update(place: Place, before: APIMessage, draft: Draft): APIMessage {
    const message = { ...before, ...draft.fields };
    const pings = draft.fields.content === undefined ? undefined : this.#mention(message, draft);
    this.replace(message);
    this.#emit(place, 'MESSAGE_UPDATE', { ...message, tts: false });
    this.report('message-update', place, message, pings, draft.files);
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
  delete(place: Place, target: string | string[]): void {
    const channel_id = place.channel.id;
    for (const id of [target].flat()) {
      const message = this.get(channel_id, id);
      this.#drop(channel_id, id);
      if (message) this.report('message-delete', place, message);
    }
    if (Array.isArray(target)) this.#world.emitIn(place, 'MESSAGE_DELETE_BULK', { ids: target, channel_id });
    else this.#world.emitIn(place, 'MESSAGE_DELETE', { id: target, channel_id });
  }

  dropChannel(channelId: string): void {
    this.#byChannel.delete(channelId);
  }

  report(type: MessageChange['type'], at: Place, message: APIMessage, pings?: Pings, files?: Draft['files']): void {
    const fromBot = message.author.bot === true;
    const interactionId = message.interaction_metadata?.id;
    this.#world.core.feed.add({ type, message, guildId: at.state?.id, fromBot, interactionId, pings, files });
  }

  #drop(channelId: string, id: string): void {
    const stored = this.#byChannel.get(channelId);
    if (stored?.delete(id) && stored.size === 0) this.#byChannel.delete(channelId);
  }

  /** Sets the message's mention fields from its text, and returns who would be notified. */
  #mention(message: APIMessage, { allowedMentions }: Draft): Pings {
    const text = message.components?.length ? message.content + JSON.stringify(message.components) : message.content;
    const pings = pingsOf(text, allowedMentions ?? MENTION_ALL, message.referenced_message?.author.id);
    message.mentions = pings.users.flatMap((id) => this.#world.findUser(id) ?? []);
    message.mention_roles = [...pings.roles];
    message.mention_everyone = pings.everyone;
    return pings;
  }

  #emit(place: Place, event: string, message: APIMessage): void {
    const { state, channel } = place;
    if (state && !isEphemeral(message) && !this.#world.audience.attends(state.id)) return;
    const data = { ...message, channel_type: channel.type };
    if (!state || isEphemeral(message)) {
      this.#world.emit(undefined, event, data);
      return;
    }
    const memberOf = (user: APIUser): object => {
      const member = state.members.get(user.id);
      return member ? { member: without(member, 'user') } : {};
    };
    const mentions = message.mentions.map((user) => ({ ...user, ...memberOf(user) }));
    this.#world.emitIn(place, event, { ...data, mentions, ...(message.webhook_id ? {} : memberOf(message.author)) });
  }
}
