import {
  type APIInteraction,
  type APIInteractionResponse,
  type APIMessage,
  InteractionResponseType as Callback,
  ApplicationCommandType as CommandType,
  InteractionType,
  MessageFlags,
  MessageType,
} from 'discord-api-types/v10';
import { z } from 'zod';
import type { Change, WaitOptions } from '../records/feed.ts';
import { modalComponentProblems } from '../rest/component-rules.ts';
import { ApiError, invalidFormBody, orNotFound, validate } from '../rest/errors.ts';
import { parseMessageBody, textSchema } from '../rest/message-body.ts';
import type { RouteRequest } from '../rest/router.ts';
import type { ChannelLocation } from '../world/guild-state.ts';
import { MENTION_USERS } from '../world/mentions.ts';
import type { MessageDraft } from '../world/messages.ts';
import type { World } from '../world/world.ts';

/** One interaction, as the person who started it sees it. */
export interface Interaction {
  readonly id: string;
  readonly token: string;
  /** The payload that was sent to the bot. */
  readonly payload: APIInteraction;
  /** Time from the interaction to its first response, once there is one. */
  readonly responseMs: number | undefined;
  /** The first response. Rejects when the deadline passes without one. */
  response(options?: WaitOptions): Promise<APIInteractionResponse>;
  /**
   * The first message that the bot posted or updated for this interaction. After a deferral, it waits for the finished
   * message.
   */
  reply(options?: WaitOptions): Promise<APIMessage>;
  /** The original response and the follow-ups as they are now. */
  messages(): APIMessage[];
}

const responseSchema = z.object({ type: z.int(), data: z.looseObject({ flags: z.int().nullish() }).nullish() });
const autocompleteSchema = z.object({
  choices: z.array(z.object({ name: textSchema(1, 100), value: z.union([textSchema(0, 100), z.number()]) })).max(25),
});
const modalSchema = z.object({
  custom_id: textSchema(1, 100),
  title: textSchema(1, 45),
  components: z.array(z.looseObject({})).min(1).max(5),
});
/** The responses that each type of interaction accepts. */
const CALLBACKS_BY_TYPE: Record<number, number[]> = {
  [InteractionType.ApplicationCommand]: [
    Callback.ChannelMessageWithSource,
    Callback.DeferredChannelMessageWithSource,
    Callback.Modal,
  ],
  [InteractionType.MessageComponent]: [
    Callback.ChannelMessageWithSource,
    Callback.DeferredChannelMessageWithSource,
    Callback.DeferredMessageUpdate,
    Callback.UpdateMessage,
    Callback.Modal,
  ],
  [InteractionType.ApplicationCommandAutocomplete]: [Callback.ApplicationCommandAutocompleteResult],
  [InteractionType.ModalSubmit]: [
    Callback.ChannelMessageWithSource,
    Callback.DeferredChannelMessageWithSource,
    Callback.DeferredMessageUpdate,
    Callback.UpdateMessage,
  ],
};
/** The limit on follow-ups in a guild that the bot is not a member of. */
const MAX_FOLLOW_UPS_WITHOUT_BOT = 5;
const { Ephemeral, Loading, SuppressEmbeds, SuppressNotifications, IsVoiceMessage, IsComponentsV2 } = MessageFlags;
const REPLY_FLAGS = Ephemeral | SuppressEmbeds | SuppressNotifications | IsVoiceMessage | IsComponentsV2;

const isLoading = (message: APIMessage): boolean => ((message.flags ?? 0) & Loading) !== 0;

/**
 * Tracks one interaction from its dispatch to its last follow-up, and checks each response that the bot sends.
 * @see https://discord.com/developers/docs/interactions/receiving-and-responding
 */
export class InteractionState implements Interaction {
  readonly id: string;
  readonly token: string;
  readonly payload: APIInteraction;
  readonly location: ChannelLocation;
  readonly createdAt: number;
  responseMs: number | undefined;
  firstResponse: APIInteractionResponse | undefined;
  readonly #world: World;
  /** How many changes the feed (the log of what a person would see) had when the interaction started. */
  readonly #startPosition: number;
  readonly #cancelDeadline: () => void;
  readonly #messageIds: string[] = [];
  #originalId: string | undefined;

  constructor(world: World, location: ChannelLocation, payload: APIInteraction) {
    const { clock, feed, settings } = world.core;
    this.#world = world;
    this.location = location;
    this.payload = payload;
    this.id = payload.id;
    this.token = payload.token;
    this.createdAt = clock.now();
    this.#startPosition = feed.position;
    // A response exactly at the deadline is still in time, so the timeout comes 1 ms later.
    this.#cancelDeadline = clock.after(settings.interactionDeadlineMs + 1, () =>
      feed.add({ type: 'interaction-timeout', interactionId: this.id }),
    );
  }

  async response(options: WaitOptions = {}): Promise<APIInteractionResponse> {
    const isForThisInteraction = (change: Change): boolean => change.interactionId === this.id;
    return (
      this.firstResponse ??
      this.#wait((item) => item.type === 'interaction-response' && isForThisInteraction(item) && item.response, options)
    );
  }

  async reply(options: WaitOptions = {}): Promise<APIMessage> {
    const posted = this.messages().find((item) => item.interaction_metadata?.id === this.id && !isLoading(item));
    // The feed has the reply as it was first posted. Use the current message only if the feed has dropped old changes.
    if (posted && !this.#world.core.feed.hasChangesSince(this.#startPosition)) return posted;
    return this.#wait((change) => {
      if (change.type !== 'message-create' && change.type !== 'message-update') return false;
      const isForThisInteraction = change.interactionId === this.id || change.message.id === this.#originalId;
      return isForThisInteraction && !isLoading(change.message) && change.message;
    }, options);
  }

  messages(): APIMessage[] {
    return this.#messageIds.flatMap((id) => this.#world.messages.get(this.location.channel.id, id) ?? []);
  }

  /** Returns one of the interaction's messages, by its id or by `@original`. */
  message(id: string): APIMessage {
    const wanted = id === '@original' ? this.#originalId : id;
    return orNotFound(
      this.messages().find((message) => message.id === wanted),
      'Message',
    );
  }

  /**
   * Handles the first response, and returns the message that it created or changed.
   * @see https://discord.com/developers/docs/interactions/receiving-and-responding#create-interaction-response
   */
  respond(request: RouteRequest): APIMessage | undefined {
    const { core } = this.#world;
    const { type, data } = validate(responseSchema, request.body);
    const sourceMessage = this.payload.message;
    const updatesMessage = type === Callback.UpdateMessage || type === Callback.DeferredMessageUpdate;
    if (!CALLBACKS_BY_TYPE[this.payload.type]?.includes(type) || (updatesMessage && !sourceMessage)) {
      throw invalidFormBody({
        path: ['type'],
        message: `Not a response to an interaction of type ${this.payload.type}.`,
      });
    }
    const deferred = type === Callback.DeferredChannelMessageWithSource;
    const allowedFlags = deferred ? Ephemeral : REPLY_FLAGS;
    const hasForbiddenFlags = ((data?.flags ?? 0) & ~allowedFlags) !== 0;
    if (!updatesMessage && hasForbiddenFlags) {
      throw invalidFormBody({ path: ['data', 'flags'], message: 'These flags cannot be set on this response.' });
    }
    const bodyOptions = { files: request.files, defaultMentions: MENTION_USERS, path: ['data'] };
    let message: APIMessage | undefined;
    if (type === Callback.Modal) {
      const problems = modalComponentProblems(validate(modalSchema, data, ['data']).components);
      if (problems.length > 0) {
        throw invalidFormBody(...problems.map((item) => ({ ...item, path: ['data', ...item.path] })));
      }
    } else if (type === Callback.ApplicationCommandAutocompleteResult) validate(autocompleteSchema, data, ['data']);
    else if (updatesMessage && sourceMessage) {
      const before = orNotFound(this.#world.messages.get(sourceMessage.channel_id, sourceMessage.id), 'Message');
      const draft =
        type === Callback.UpdateMessage ? parseMessageBody(core, data, { ...bodyOptions, before }) : undefined;
      this.#originalId = before.id;
      this.#messageIds.push(before.id);
      if (draft) message = this.#world.messages.update(this.location, before, draft);
    } else {
      const loading = { fields: { flags: Loading | (data?.flags ?? 0) } };
      message = this.#post(deferred ? loading : parseMessageBody(core, data, { ...bodyOptions, mayBeEphemeral: true }));
      this.#originalId = message.id;
    }
    this.#cancelDeadline();
    this.firstResponse = request.body as APIInteractionResponse;
    this.responseMs = core.clock.now() - this.createdAt;
    core.feed.add({ type: 'interaction-response', interactionId: this.id, response: this.firstResponse });
    return message;
  }

  /**
   * Handles a follow-up. The first one after a deferral replaces the loading message.
   * @see https://discord.com/developers/docs/interactions/receiving-and-responding#create-followup-message
   */
  followUp({ body, files }: RouteRequest): APIMessage {
    const { core, messages } = this.#world;
    const before = this.messages().find(isLoading);
    const draft = parseMessageBody(core, body, {
      files,
      before,
      defaultMentions: MENTION_USERS,
      mayBeEphemeral: !before,
    });
    if (before) return messages.update(this.location, before, draft);
    const botNotInGuild = this.payload.guild_id !== undefined && !this.#world.hasGuild(this.payload.guild_id);
    if (botNotInGuild && this.#messageIds.length > MAX_FOLLOW_UPS_WITHOUT_BOT) {
      throw new ApiError(400, 40094, 'Maximum number of follow up messages');
    }
    return this.#post(draft);
  }

  #post(draft: MessageDraft): APIMessage {
    const { id, type, application_id, member, user, authorizing_integration_owners } = this.payload;
    const command = this.payload.type === InteractionType.ApplicationCommand ? this.payload.data : undefined;
    const commandMessageType =
      command?.type === CommandType.ChatInput ? MessageType.ChatInputCommand : MessageType.ContextMenuCommand;
    const fields = {
      ...draft.fields,
      type: command ? commandMessageType : MessageType.Reply,
      nonce: undefined,
      application_id,
      webhook_id: application_id,
      interaction_metadata: {
        id,
        type,
        name: command?.name,
        user: member?.user ?? user,
        authorizing_integration_owners,
      },
    } as Partial<APIMessage>;
    const message = this.#world.messages.create(this.location, this.#world.botUser, { ...draft, fields });
    this.#messageIds.push(message.id);
    return message;
  }

  #wait<T>(select: (change: Change) => T | false, options: WaitOptions): Promise<T> {
    const watch = (change: Change): T | false => {
      if (change.type !== 'interaction-timeout' || change.interactionId !== this.id) return select(change);
      throw new Error(`The bot did not respond within ${this.#world.core.settings.interactionDeadlineMs} ms.`);
    };
    return this.#world.core.feed.waitFor(watch, { since: this.#startPosition, ...options });
  }
}
