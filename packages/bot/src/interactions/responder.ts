import { type CancelTimer, Mutex } from '@shardyard/async';
import { RestError } from '@shardyard/clients/rest';
import {
  type APIInteraction,
  type APIMessage,
  RESTJSONErrorCodes as ErrorCode,
  MessageFlags,
  type RESTPostAPIInteractionCallbackWithResponseResult,
  InteractionResponseType as ResponseType,
} from 'discord-api-types/v10';
import type { Host, IncomingEvent } from '../host.ts';
import { type Message, type OutgoingMessage, type Reply, toOutgoingMessage } from '../messages.ts';

/**
 * How old an interaction is when it is deferred automatically. Discord waits 3 s for the first response, so this leaves
 * 1 s for the request:
 * https://discord.com/developers/docs/interactions/receiving-and-responding#create-interaction-response
 */
const DEFER_AT_MS = 2_000;

/** What Discord has received for an interaction so far. */
type ResponseState =
  | { readonly kind: 'unanswered' | 'expired' }
  /** The reply is deferred, and Discord shows "thinking". */
  | { readonly kind: 'deferred'; readonly isEphemeral: boolean }
  /** An earlier delivery of the interaction sent `message`. It counts as the first reply of this delivery too. */
  | { readonly kind: 'replied-earlier'; readonly message: APIMessage }
  /**
   * The first response is sent, so further replies are follow-ups. After a component's update, Discord's `@original`
   * means the message that the component is on.
   */
  | { readonly kind: 'acknowledged'; readonly originalIsComponentMessage: boolean };

const ACKNOWLEDGED: ResponseState = { kind: 'acknowledged', originalIsComponentMessage: false };
const ACKNOWLEDGED_AS_UPDATE: ResponseState = { kind: 'acknowledged', originalIsComponentMessage: true };

/** Thrown to a handler that answers too late. It is counted as a loss, and not as a failure of the module. */
export class InteractionExpiredError extends Error {
  override readonly name = 'InteractionExpiredError';

  constructor() {
    super('Discord no longer accepts an answer to this interaction.');
  }
}

const errorCodeOf = (error: unknown): number | undefined => (error instanceof RestError ? error.code : undefined);
const hasFlag = (flags: number | undefined, flag: MessageFlags): boolean => ((flags ?? 0) & flag) !== 0;
const withFlags = ({ body, files }: OutgoingMessage, flags: number): OutgoingMessage => ({
  body: { ...body, flags: flags || undefined },
  files,
});

/**
 * Sends the answers to one interaction. Discord needs a different request for a first response, for the reply after a
 * deferral and for a follow-up. This class picks the right request, even if the earlier answers came from an instance
 * that has since died.
 *
 * `@original` is Discord's name for the message of the first response. It is used in place of a message id.
 */
export class Responder {
  /** Whether the automatic deferral is ephemeral. It is also the default for replies. */
  isEphemeral = false;
  readonly #host: Host;
  readonly #event: IncomingEvent;
  readonly #interaction: APIInteraction;
  /** Sends the requests one at a time and in order, because each one depends on the state that the last one left. */
  readonly #mutex = new Mutex();
  #state: ResponseState = { kind: 'unanswered' };
  /** Whether the user has seen an answer. A deferral does not count. */
  #isAnswered = false;
  /** The id of the first reply, or `@original`. */
  #replyId: string | undefined;
  #followUpCount = 0;
  #cancelDeferral: CancelTimer | undefined;

  constructor(host: Host, event: IncomingEvent) {
    this.#host = host;
    this.#event = event;
    this.#interaction = event.data as unknown as APIInteraction;
  }

  /** Starts a timer that defers the reply shortly before Discord's deadline, unless a response is sent first. */
  scheduleDeferral(): void {
    const { clock, tools } = this.#host;
    this.#cancelDeferral = clock.after(this.#event.createdAt + DEFER_AT_MS - clock.now(), () => {
      this.defer().catch((error) => tools.log.debug({ err: error }, 'An interaction could not be deferred.'));
    });
  }

  /** Asks Discord what an earlier delivery sent. Returns false if it sent nothing, or the token has expired. */
  recover(): Promise<boolean> {
    return this.#mutex.runExclusive(() => this.#recoverState());
  }

  defer(isEphemeral: boolean = this.isEphemeral): Promise<void> {
    return this.#mutex.runExclusive(async () => {
      if (this.#interaction.message) {
        await this.#tryFirstResponse(ResponseType.DeferredMessageUpdate, ACKNOWLEDGED_AS_UPDATE);
      } else {
        const body = isEphemeral ? { flags: MessageFlags.Ephemeral } : {};
        await this.#tryFirstResponse(
          ResponseType.DeferredChannelMessageWithSource,
          { kind: 'deferred', isEphemeral },
          { body },
        );
      }
    });
  }

  reply(message: Reply): Promise<APIMessage> {
    return this.#mutex.runExclusive(() => this.#reply(message));
  }

  /** Edits the first reply. If there is none yet, sends the message as the first reply. */
  edit(message: Message): Promise<APIMessage> {
    return this.#mutex.runExclusive(() =>
      this.#replyId ? this.#requestMessage('PATCH', this.#replyId, toOutgoingMessage(message)) : this.#reply(message),
    );
  }

  /** Changes the message that the component is on. */
  update(message: Message): Promise<APIMessage> {
    return this.#mutex.runExclusive(async () => {
      const componentMessage = this.#interaction.message;
      if (!componentMessage)
        throw new TypeError('This modal was not opened from a message, so there is none to update.');
      const outgoing = toOutgoingMessage(message);
      const sent = await this.#tryFirstResponse(ResponseType.UpdateMessage, ACKNOWLEDGED_AS_UPDATE, outgoing);
      const path = `/channels/${componentMessage.channel_id}/messages/${componentMessage.id}`;
      const canEditOriginal = this.#state.kind === 'acknowledged' && this.#state.originalIsComponentMessage;
      let updated = sent?.resource?.message;
      updated ??= canEditOriginal
        ? await this.#requestMessage('PATCH', '@original', outgoing)
        : await this.#host.tools.rest.makeRequest<APIMessage>('PATCH', path, outgoing);
      this.#isAnswered = true;
      return updated;
    });
  }

  /** Sends a modal or autocomplete suggestions. Discord accepts these only as the first response. */
  sendFirstResponse(
    type: ResponseType.Modal | ResponseType.ApplicationCommandAutocompleteResult,
    body: object,
  ): Promise<void> {
    return this.#mutex.runExclusive(async () => {
      const sent = await this.#tryFirstResponse(type, ACKNOWLEDGED, { body });
      const wasSentBefore = this.#event.redelivered && this.#state.kind !== 'deferred';
      if (!sent && !wasSentBefore) {
        throw new Error('A modal must be the first answer, within 2 s. Show it before any reply or slow work.');
      }
      this.#isAnswered = true;
    });
  }

  /**
   * Waits for the queued requests. If the user has then seen no answer, sends `notice`, a standard reply such as
   * "Done." With `mayOnlyAcknowledge`, the use of a component is acknowledged without a notice.
   */
  finish(notice: Reply, { mayOnlyAcknowledge = false }: { readonly mayOnlyAcknowledge?: boolean } = {}): Promise<void> {
    return this.#mutex.runExclusive(async () => {
      this.#cancelDeferral?.();
      if (this.#isAnswered || this.#state.kind === 'expired') return;
      if (mayOnlyAcknowledge && this.#interaction.message) {
        await this.#tryFirstResponse(ResponseType.DeferredMessageUpdate, ACKNOWLEDGED_AS_UPDATE);
        return;
      }
      // A notice holds nothing private, so it may replace a public "thinking" message.
      const ephemeral = this.#state.kind === 'deferred' ? this.#state.isEphemeral : true;
      await this.#reply({ ephemeral, ...(typeof notice === 'string' ? { content: notice } : notice) });
    });
  }

  /** Sends an empty list of suggestions if none was sent, so that the user's client stops loading. */
  async finishAutocomplete(): Promise<void> {
    // This waits for the requests that are already queued.
    await this.#mutex.runExclusive(() => {});
    if (this.#state.kind === 'unanswered')
      await this.sendFirstResponse(ResponseType.ApplicationCommandAutocompleteResult, { choices: [] });
  }

  async #reply(message: Reply): Promise<APIMessage> {
    const plain = toOutgoingMessage(message);
    const requestedEphemeral = typeof message === 'string' ? undefined : message.ephemeral;
    const isEphemeral = requestedEphemeral ?? (this.isEphemeral || hasFlag(plain.body.flags, MessageFlags.Ephemeral));
    const otherFlags = (plain.body.flags ?? 0) & ~MessageFlags.Ephemeral;
    const outgoing = withFlags(plain, otherFlags | (isEphemeral ? MessageFlags.Ephemeral : 0));
    const response = await this.#tryFirstResponse(ResponseType.ChannelMessageWithSource, ACKNOWLEDGED, outgoing);
    if (response !== undefined) this.#isAnswered = true;
    // If the first response had to be retried, the result does not include the message, so it is fetched.
    let sent = response && (response.resource?.message ?? (await this.#requestMessage('GET', '@original')));
    const state = this.#state;
    if (state.kind === 'replied-earlier') sent = state.message;
    else if (state.kind === 'deferred') {
      // Discord cannot make a public deferral ephemeral. So that a private reply stays private, the "thinking" message
      // is deleted and the reply is sent as a follow-up.
      if (isEphemeral && !state.isEphemeral) await this.#requestMessage('DELETE', '@original');
      else sent = await this.#requestMessage('PATCH', '@original', withFlags(plain, otherFlags));
    }
    if (state.kind !== 'acknowledged') this.#state = ACKNOWLEDGED;
    if (sent) {
      this.#replyId ??= '@original';
    } else {
      sent = await this.#sendFollowUp(outgoing);
      this.#replyId ??= sent.id;
    }
    this.#isAnswered = true;
    return sent;
  }

  /** Sends a follow-up, unless an earlier delivery has already sent it. */
  async #sendFollowUp(outgoing: OutgoingMessage): Promise<APIMessage> {
    const { followUps, tools } = this.#host;
    const { id, application_id, token } = this.#interaction;
    const index = this.#followUpCount++;
    const earlierId = this.#event.redelivered ? await followUps.find(id, index) : undefined;
    if (earlierId) return this.#requestMessage('GET', earlierId);
    const path = `/webhooks/${application_id}/${token}`;
    const sent = await tools.rest.makeRequest<APIMessage>('POST', path, { ...outgoing, unauthorized: true });
    await followUps.add(id, index, sent.id);
    return sent;
  }

  /** Sends the first response. If there has already been one, it only updates the state and returns undefined. */
  async #tryFirstResponse(
    type: ResponseType,
    nextState: ResponseState,
    { body, files }: Partial<OutgoingMessage> = {},
  ): Promise<Partial<RESTPostAPIInteractionCallbackWithResponseResult> | undefined> {
    if (this.#state.kind === 'expired') throw new InteractionExpiredError();
    if (this.#state.kind !== 'unanswered') return undefined;
    const { id, token } = this.#interaction;
    const path = `/interactions/${id}/${token}/callback?with_response=true`;
    try {
      const request = { body: { type, data: body }, files, unauthorized: true };
      const result = await this.#host.tools.rest.makeRequest<object | undefined>('POST', path, request);
      this.#state = nextState;
      return result ?? {};
    } catch (error) {
      const code = errorCodeOf(error);
      const isExpired = code === ErrorCode.UnknownInteraction;
      if (!isExpired && code !== ErrorCode.InteractionHasAlreadyBeenAcknowledged) throw error;
      // Discord already has a first response, or an earlier delivery may have sent one. Find out which kind.
      if (!isExpired || this.#event.redelivered) {
        const isRecovered = await this.#recoverState();
        if (isRecovered) return undefined;
      }
      if (!isExpired) {
        this.#state = ACKNOWLEDGED;
        return undefined;
      }
      this.#state = { kind: 'expired' };
      this.#host.onInteractionExpired();
      throw new InteractionExpiredError();
    }
  }

  /** Sets the state from the `@original` message. Returns false if Discord does not accept the interaction's token. */
  async #recoverState(): Promise<boolean> {
    try {
      const message = await this.#requestMessage('GET', '@original');
      if (message.id === this.#interaction.message?.id) this.#state = ACKNOWLEDGED_AS_UPDATE;
      else if (!hasFlag(message.flags, MessageFlags.Loading)) this.#state = { kind: 'replied-earlier', message };
      else this.#state = { kind: 'deferred', isEphemeral: hasFlag(message.flags, MessageFlags.Ephemeral) };
    } catch (error) {
      const code = errorCodeOf(error);
      if (code === ErrorCode.UnknownWebhook || code === ErrorCode.InvalidWebhookToken) return false;
      if (code !== ErrorCode.UnknownMessage) throw error;
      this.#state = ACKNOWLEDGED;
    }
    return true;
  }

  /** Gets, edits or deletes one of the interaction's messages. */
  #requestMessage(
    method: 'GET' | 'PATCH' | 'DELETE',
    messageId: string,
    outgoing?: OutgoingMessage,
  ): Promise<APIMessage> {
    const { application_id, token } = this.#interaction;
    const path = `/webhooks/${application_id}/${token}/messages/${messageId}`;
    return this.#host.tools.rest.makeRequest(method, path, { ...outgoing, unauthorized: true });
  }
}
