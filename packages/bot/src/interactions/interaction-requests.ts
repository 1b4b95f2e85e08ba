import { type Backoff, retry } from '@shardyard/async';
import { RestConnectionError, RestError, ServerError, type Upload } from '@shardyard/clients/rest';
import {
  type APIInteraction,
  type APIMessage,
  RESTJSONErrorCodes as ErrorCode,
  type InteractionResponseType,
  MessageFlags,
  PermissionFlagsBits,
  type RESTPostAPIInteractionCallbackWithResponseResult,
} from 'discord-api-types/v10';
import type { Host, IncomingEvent } from '../host.ts';
import type { OutgoingMessage } from '../messages/outgoing-message.ts';

export interface RequestContent {
  readonly body?: OutgoingMessage['body'];
  readonly files?: Upload[] | undefined;
}

export type CallbackResult = Partial<RESTPostAPIInteractionCallbackWithResponseResult>;

const MAX_ATTEMPTS = 8;
/** No further attempt starts after this time. */
const MAX_RETRY_MS = 10_000;
/** The first response has only 3 s, so its attempts are closer together. */
const CALLBACK_BACKOFF: Backoff = { firstMs: 50, maxMs: 400 };
const MESSAGE_BACKOFF: Backoff = { firstMs: 100, maxMs: 2_000 };
const READ_HISTORY = PermissionFlagsBits.ViewChannel | PermissionFlagsBits.ReadMessageHistory;

export const errorCodeOf = (error: unknown): number | undefined =>
  error instanceof RestError ? error.code : undefined;

export function ignoreUnknownMessage(error: unknown): undefined {
  if (errorCodeOf(error) !== ErrorCode.UnknownMessage) throw error;
}

export const hasFlag = (flags: number | undefined, flag: MessageFlags): boolean => ((flags ?? 0) & flag) !== 0;

/** After such an error the request may or may not have taken effect, and another attempt may succeed. */
const isTransient = (error: unknown): boolean => error instanceof ServerError || error instanceof RestConnectionError;

/**
 * Makes the requests for one interaction, and repeats them after a 5xx or a lost connection:
 * https://discord.com/developers/docs/interactions/receiving-and-responding#endpoints
 */
export class InteractionRequests {
  /** Whether Discord may have a first response that this process has not seen succeed. */
  mayHaveResponse: boolean;
  readonly #host: Host;
  readonly #interaction: APIInteraction;

  constructor(host: Host, event: IncomingEvent) {
    this.#host = host;
    this.#interaction = event.data as unknown as APIInteraction;
    this.mayHaveResponse = event.redelivered;
  }

  /**
   * Sends the first response. The result is empty if an attempt succeeded whose answer was lost. It is undefined if
   * Discord has a first response that may be another one.
   */
  callback(type: InteractionResponseType, { body, files }: RequestContent): Promise<CallbackResult | undefined> {
    const { id, token } = this.#interaction;
    const path = `/interactions/${id}/${token}/callback?with_response=true`;
    const request = { body: { type, data: body }, files, unauthorized: true };
    const resultIfAcknowledged = this.mayHaveResponse ? undefined : {};
    return this.#retry(CALLBACK_BACKOFF, async (attempt) => {
      try {
        const result = await this.#host.tools.rest.makeRequest<CallbackResult | undefined>('POST', path, request);
        // The REST client returns nothing if its own retry finds the interaction acknowledged.
        return result ?? resultIfAcknowledged;
      } catch (error) {
        if (isTransient(error)) this.mayHaveResponse = true;
        const isAcknowledged = errorCodeOf(error) === ErrorCode.InteractionHasAlreadyBeenAcknowledged;
        if (isAcknowledged && attempt > 0) return resultIfAcknowledged;
        throw error;
      }
    });
  }

  get(messageId: string): Promise<APIMessage> {
    return this.#onMessage('GET', messageId);
  }

  edit(messageId: string, content: RequestContent): Promise<APIMessage> {
    return this.#onMessage('PATCH', messageId, content);
  }

  /** It is no error if the message is already gone. */
  async delete(messageId: string): Promise<void> {
    await this.#onMessage('DELETE', messageId).catch(ignoreUnknownMessage);
  }

  /** Edits a message as the bot, without the interaction's token. */
  editInChannel({ channel_id, id }: APIMessage, { body, files }: RequestContent): Promise<APIMessage> {
    const path = `/channels/${channel_id}/messages/${id}`;
    return this.#retry(MESSAGE_BACKOFF, () => this.#host.tools.rest.makeRequest('PATCH', path, { body, files }));
  }

  /**
   * Discord accepts no nonce on a follow-up, so a repeated request could post it twice. A public one is therefore
   * repeated only if the channel shows that it is missing. An ephemeral one cannot be looked up, and is repeated, since
   * only one user could see it twice. `isKnown` recognises the interaction's earlier messages.
   */
  followUp({ body, files }: RequestContent, isKnown: (messageId: string) => boolean): Promise<APIMessage> {
    const { application_id, token } = this.#interaction;
    const path = `/webhooks/${application_id}/${token}`;
    const post = (): Promise<APIMessage> =>
      this.#host.tools.rest.makeRequest('POST', path, { body, files, unauthorized: true });
    if (hasFlag(body?.flags, MessageFlags.Ephemeral)) return this.#retry(MESSAGE_BACKOFF, post);
    // Without these permissions, Discord lists no messages.
    if (!botMay(this.#interaction, READ_HISTORY)) return post();
    return this.#retry(MESSAGE_BACKOFF, async (attempt) => {
      const posted = attempt > 0 ? await this.#findInChannel(body?.content ?? '', isKnown) : undefined;
      return posted ?? post();
    });
  }

  async #findInChannel(text: string, isKnown: (messageId: string) => boolean): Promise<APIMessage | undefined> {
    const { id, channel, channel_id } = this.#interaction;
    const path = `/channels/${channel?.id ?? channel_id}/messages?limit=100`;
    const recent = await this.#host.tools.rest.makeRequest<APIMessage[]>('GET', path);
    const own = recent.filter((message) => message.interaction_metadata?.id === id && !isKnown(message.id));
    return own.find(({ content }) => content === text.trim());
  }

  #onMessage(method: 'GET' | 'PATCH' | 'DELETE', messageId: string, content?: RequestContent): Promise<APIMessage> {
    const { application_id, token } = this.#interaction;
    const path = `/webhooks/${application_id}/${token}/messages/${messageId}`;
    const request = { body: content?.body, files: content?.files, unauthorized: true };
    return this.#retry(MESSAGE_BACKOFF, () => this.#host.tools.rest.makeRequest(method, path, request));
  }

  #retry<Result>(backoff: Backoff, request: (attempt: number) => Promise<Result>): Promise<Result> {
    const { clock } = this.#host;
    const endsAt = clock.now() + MAX_RETRY_MS;
    return retry(request, {
      clock,
      backoff,
      onFailure(error, attempt) {
        if (!isTransient(error) || attempt + 1 >= MAX_ATTEMPTS || clock.now() >= endsAt) throw error;
      },
    });
  }
}

/** Whether the bot has the permissions on the routes of the interaction's channel. */
export function botMay(interaction: APIInteraction, permissions: bigint): boolean {
  const { authorizing_integration_owners: owners, app_permissions, guild_id } = interaction;
  // An app that is there only through a user's install can use no route of the channel.
  if (owners?.[0] === undefined && owners?.[1] !== undefined) return false;
  return !guild_id || (BigInt(app_permissions ?? 0) & permissions) === permissions;
}
