import {
  type APIInteraction,
  type APIMessage,
  RESTJSONErrorCodes as ErrorCode,
  MessageFlags,
  InteractionResponseType as ResponseType,
} from 'discord-api-types/v10';
import type { Host } from '../host.ts';
import {
  type CallbackResult,
  errorCodeOf,
  hasFlag,
  type InteractionRequests,
  type RequestContent,
} from './interaction-requests.ts';

/** Discord's name for the message of the first response. It is used in place of a message id. */
export const ORIGINAL = '@original';

/** What Discord has received for an interaction so far. */
export type ResponseState =
  | { readonly kind: 'unanswered' | 'expired' }
  /** The reply is deferred, and Discord shows "thinking". */
  | { readonly kind: 'deferred'; readonly isEphemeral: boolean }
  /** An earlier delivery of the interaction sent `message`. It counts as the first reply of this delivery too. */
  | { readonly kind: 'replied-earlier'; readonly message: APIMessage }
  /** Other code sent `message`, for example through `rest`. Further replies are follow-ups. */
  | { readonly kind: 'replied-elsewhere'; readonly message: APIMessage }
  /** Further replies are follow-ups. */
  | { readonly kind: 'acknowledged' }
  /** Further replies are follow-ups, and `@original` means the message that the component is on. */
  | { readonly kind: 'acknowledged-as-update' };

/** Thrown to a handler that answers too late. It reaches the error handlers, but makes no dead letter. */
export class InteractionExpiredError extends Error {
  override readonly name = 'InteractionExpiredError';

  constructor() {
    super('Discord no longer accepts an answer to this interaction.');
  }
}

function stateAfter(type: ResponseType, { body }: RequestContent): ResponseState {
  if (type === ResponseType.DeferredChannelMessageWithSource) {
    return { kind: 'deferred', isEphemeral: hasFlag(body?.flags, MessageFlags.Ephemeral) };
  }
  const isUpdate = type === ResponseType.UpdateMessage || type === ResponseType.DeferredMessageUpdate;
  return { kind: isUpdate ? 'acknowledged-as-update' : 'acknowledged' };
}

/**
 * The one response that Discord accepts on an interaction's callback route. It knows which kind was sent, even if an
 * instance that has since died sent it. The caller makes one call at a time.
 */
export class FirstResponse {
  #state: ResponseState = { kind: 'unanswered' };
  readonly #host: Host;
  readonly #interaction: APIInteraction;
  readonly #requests: InteractionRequests;

  constructor(host: Host, interaction: APIInteraction, requests: InteractionRequests) {
    this.#host = host;
    this.#interaction = interaction;
    this.#requests = requests;
  }

  get state(): ResponseState {
    return this.#state;
  }

  /** Sends the first response. If there has already been one, it only updates the state and returns undefined. */
  async send(type: ResponseType, content: RequestContent = {}): Promise<CallbackResult | undefined> {
    if (this.#state.kind === 'expired') throw new InteractionExpiredError();
    if (this.#state.kind !== 'unanswered') return undefined;
    let isExpired = false;
    try {
      const result = await this.#requests.callback(type, content);
      if (result) {
        this.#state = stateAfter(type, content);
        return result;
      }
    } catch (error) {
      const code = errorCodeOf(error);
      isExpired = code === ErrorCode.UnknownInteraction;
      if (!isExpired && code !== ErrorCode.InteractionHasAlreadyBeenAcknowledged) throw error;
    }
    // Discord already has a first response, or may have one. Find out which kind.
    if (!isExpired || this.#requests.mayHaveResponse) {
      const isRecovered = await this.recover();
      if (isRecovered) return undefined;
    }
    if (!isExpired) {
      this.#state = { kind: 'acknowledged' };
      return undefined;
    }
    this.#state = { kind: 'expired' };
    this.#host.onInteractionExpired();
    throw new InteractionExpiredError();
  }

  /** Makes Discord show "thinking". */
  deferReply(isEphemeral: boolean): Promise<unknown> {
    const body = isEphemeral ? { flags: MessageFlags.Ephemeral } : {};
    return this.send(ResponseType.DeferredChannelMessageWithSource, { body });
  }

  /** Acknowledges the use of a component, and shows nothing. */
  deferUpdate(): Promise<unknown> {
    return this.send(ResponseType.DeferredMessageUpdate);
  }

  /** Call this once "thinking" is replaced or deleted, or a reply that was found is taken over. */
  markOriginalUsed(): void {
    if (this.#state.kind === 'deferred' || 'message' in this.#state) this.#state = { kind: 'acknowledged' };
  }

  /** Sets the state from the `@original` message. Returns false if Discord does not accept the interaction's token. */
  async recover(): Promise<boolean> {
    try {
      const message = await this.#requests.get(ORIGINAL);
      const kind = this.#requests.mayHaveResponse ? 'replied-earlier' : 'replied-elsewhere';
      if (message.id === this.#interaction.message?.id) this.#state = { kind: 'acknowledged-as-update' };
      else if (!hasFlag(message.flags, MessageFlags.Loading)) this.#state = { kind, message };
      else this.#state = { kind: 'deferred', isEphemeral: hasFlag(message.flags, MessageFlags.Ephemeral) };
    } catch (error) {
      const code = errorCodeOf(error);
      if (code === ErrorCode.UnknownWebhook || code === ErrorCode.InvalidWebhookToken) return false;
      if (code !== ErrorCode.UnknownMessage) throw error;
      this.#state = { kind: 'acknowledged' };
    }
    return true;
  }
}
