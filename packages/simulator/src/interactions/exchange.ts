import {
  type APIInteraction,
  type APIInteractionResponse,
  type APIMessage,
  InteractionResponseType as Callback,
  InteractionType,
  MessageFlags,
} from 'discord-api-types/v10';
import { z } from 'zod';
import type { Change, WaitOptions } from '../records/feed.ts';
import { modalComponentProblems } from '../rest/component-rules.ts';
import { checked, found, invalidForm, Refusal } from '../rest/errors.ts';
import { readMessage, text } from '../rest/message-body.ts';
import type { Call } from '../rest/router.ts';
import { MENTION_USERS } from '../world/mentions.ts';
import type { Draft } from '../world/messages.ts';
import type { Place, World } from '../world/world.ts';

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

const envelope = z.object({ type: z.int(), data: z.looseObject({ flags: z.int().nullish() }).nullish() });
const suggestions = z.object({
  choices: z.array(z.object({ name: text(1, 100), value: z.union([text(0, 100), z.number()]) })).max(25),
});
const modal = z.object({
  custom_id: text(1, 100),
  title: text(1, 45),
  components: z.array(z.looseObject({})).min(1).max(5),
});
const CALLBACKS_BY_TYPE: Record<number, number[]> = { 2: [4, 5, 9], 3: [4, 5, 6, 7, 9], 4: [8], 5: [4, 5, 6, 7] };
const { Ephemeral, Loading, SuppressEmbeds, SuppressNotifications, IsVoiceMessage, IsComponentsV2 } = MessageFlags;
const REPLY_FLAGS = Ephemeral | SuppressEmbeds | SuppressNotifications | IsVoiceMessage | IsComponentsV2;

const isLoading = (message: APIMessage): boolean => ((message.flags ?? 0) & Loading) !== 0;

/**
 * Tracks one interaction from its dispatch to its last follow-up, and checks each response that the bot sends.
 * @see https://discord.com/developers/docs/interactions/receiving-and-responding
 */
export class Exchange implements Interaction {
  readonly id: string;
  readonly token: string;
  readonly payload: APIInteraction;
  readonly place: Place;
  readonly createdAt: number;
  responseMs: number | undefined;
  first: APIInteractionResponse | undefined;
  readonly #world: World;
  /** The feed's position when the interaction started. */
  readonly #since: number;
  readonly #cancelDeadline: () => void;
  readonly #messageIds: string[] = [];
  #originalId: string | undefined;

  constructor(world: World, place: Place, payload: APIInteraction) {
    const { clock, feed, settings } = world.core;
    this.#world = world;
    this.place = place;
    this.payload = payload;
    this.id = payload.id;
    this.token = payload.token;
    this.createdAt = clock.now();
    this.#since = feed.position;
    this.#cancelDeadline = clock.after(settings.interactionDeadlineMs + 1, () =>
      feed.add({ type: 'interaction-timeout', interactionId: this.id }),
    );
  }

  async response(options: WaitOptions = {}): Promise<APIInteractionResponse> {
    const own = (change: Change): boolean => change.interactionId === this.id;
    return this.first ?? this.#wait((one) => one.type === 'interaction-response' && own(one) && one.response, options);
  }

  async reply(options: WaitOptions = {}): Promise<APIMessage> {
    const posted = this.messages().find((one) => one.interaction_metadata?.id === this.id && !isLoading(one));
    if (posted && !this.#world.core.feed.reaches(this.#since)) return posted;
    return this.#wait((change) => {
      if (change.type !== 'message-create' && change.type !== 'message-update') return false;
      const own = change.interactionId === this.id || change.message.id === this.#originalId;
      return own && !isLoading(change.message) && change.message;
    }, options);
  }

  messages(): APIMessage[] {
    return this.#messageIds.flatMap((id) => this.#world.messages.get(this.place.channel.id, id) ?? []);
  }

  /** Returns one of the interaction's messages, by its id or by `@original`. */
  message(id: string): APIMessage {
    const wanted = id === '@original' ? this.#originalId : id;
    return found(
      this.messages().find((message) => message.id === wanted),
      'Message',
    );
  }

  /**
   * Handles the first response, and returns the message that it created or changed.
   * @see https://discord.com/developers/docs/interactions/receiving-and-responding#create-interaction-response
   */
  respond(call: Call): APIMessage | undefined {
    const { core } = this.#world;
    const { type, data } = checked(envelope, call.body);
    const source = this.payload.message;
    const updates = type === Callback.UpdateMessage || type === Callback.DeferredMessageUpdate;
    if (!CALLBACKS_BY_TYPE[this.payload.type]?.includes(type) || (updates && !source)) {
      throw invalidForm({ path: ['type'], message: `Not a response to an interaction of type ${this.payload.type}.` });
    }
    const deferred = type === Callback.DeferredChannelMessageWithSource;
    if (!updates && (data?.flags ?? 0) & ~(deferred ? Ephemeral : REPLY_FLAGS)) {
      throw invalidForm({ path: ['data', 'flags'], message: 'These flags cannot be set on this response.' });
    }
    const context = { files: call.files, defaultMentions: MENTION_USERS, path: ['data'] };
    let message: APIMessage | undefined;
    if (type === Callback.Modal) {
      const problems = modalComponentProblems(checked(modal, data, ['data']).components);
      if (problems.length > 0) throw invalidForm(...problems.map((one) => ({ ...one, path: ['data', ...one.path] })));
    } else if (type === Callback.ApplicationCommandAutocompleteResult) checked(suggestions, data, ['data']);
    else if (updates && source) {
      const before = found(this.#world.messages.get(source.channel_id, source.id), 'Message');
      const draft = type === Callback.UpdateMessage ? readMessage(core, data, { ...context, before }) : undefined;
      this.#originalId = before.id;
      this.#messageIds.push(before.id);
      message = draft && this.#world.messages.update(this.place, before, draft);
    } else {
      const loading = { fields: { flags: Loading | (data?.flags ?? 0) } };
      message = this.#post(deferred ? loading : readMessage(core, data, { ...context, mayBeEphemeral: true }));
      this.#originalId = message.id;
    }
    this.#cancelDeadline();
    this.first = call.body as APIInteractionResponse;
    this.responseMs = core.clock.now() - this.createdAt;
    core.feed.add({ type: 'interaction-response', interactionId: this.id, response: this.first });
    return message;
  }

  /**
   * Handles a follow-up. The first one after a deferral replaces the loading message.
   * @see https://discord.com/developers/docs/interactions/receiving-and-responding#create-followup-message
   */
  followUp({ body, files }: Call): APIMessage {
    const { core, messages } = this.#world;
    const before = this.messages().find(isLoading);
    const draft = readMessage(core, body, { files, before, defaultMentions: MENTION_USERS, mayBeEphemeral: !before });
    if (before) return messages.update(this.place, before, draft);
    const guest = this.payload.guild_id !== undefined && !this.#world.hasGuild(this.payload.guild_id);
    if (guest && this.#messageIds.length > 5) throw new Refusal(400, 40094, 'Maximum number of follow up messages');
    return this.#post(draft);
  }

  #post(draft: Draft): APIMessage {
    const { id, type, application_id, member, user, authorizing_integration_owners } = this.payload;
    const command = this.payload.type === InteractionType.ApplicationCommand ? this.payload.data : undefined;
    const fields = {
      ...draft.fields,
      type: command ? (command.type === 1 ? 20 : 23) : 19,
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
    const message = this.#world.messages.create(this.place, this.#world.botUser, { ...draft, fields });
    this.#messageIds.push(message.id);
    return message;
  }

  #wait<T>(select: (change: Change) => T | false, options: WaitOptions): Promise<T> {
    const watch = (change: Change): T | false => {
      if (change.type !== 'interaction-timeout' || change.interactionId !== this.id) return select(change);
      throw new Error(`The bot did not respond within ${this.#world.core.settings.interactionDeadlineMs} ms.`);
    };
    return this.#world.core.feed.waitFor(watch, { since: this.#since, ...options });
  }
}
