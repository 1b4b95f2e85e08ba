import { isSnowflake } from '@shardyard/protocol';
import type { APIMessage } from 'discord-api-types/v10';
import type { Host, IncomingEvent } from '../host.ts';
import { ORIGINAL } from './first-response.ts';
import { type InteractionRequests, ignoreUnknownMessage, type RequestContent } from './interaction-requests.ts';
import { isEphemeralMessage } from './reply-rules.ts';
import type { SentMessage } from './types.ts';

/** Remembers the replies to one interaction, so that they can be edited and none is sent twice. */
export class SentReplies {
  readonly #host: Host;
  readonly #event: IncomingEvent;
  readonly #requests: InteractionRequests;
  readonly #byId = new Map<string, { readonly pathId: string; readonly isEphemeral: boolean }>();
  #firstId: string | undefined;
  #followUpCount = 0;

  constructor(host: Host, event: IncomingEvent, requests: InteractionRequests) {
    this.#host = host;
    this.#event = event;
    this.#requests = requests;
  }

  /** The id of the target, which by default is the first reply. It is undefined if there is no reply yet. */
  idOf(target: SentMessage = ORIGINAL): string | undefined {
    const id: unknown = typeof target === 'string' ? target : target?.id;
    if (id === ORIGINAL) return this.#firstId;
    // The id becomes part of a URL path, so it must be checked.
    if (isSnowflake(id)) return String(id);
    throw new TypeError('Name the message by what `await reply(…)` returned, or by its id.');
  }

  /** How a route names the message: by its id, or as `@original`. */
  pathIdOf(id: string): string {
    return this.#byId.get(id)?.pathId ?? id;
  }

  isEphemeral(id: string): boolean {
    return this.#byId.get(id)?.isEphemeral ?? false;
  }

  add(message: APIMessage, pathId: string = message.id): APIMessage {
    this.#byId.set(message.id, { pathId, isEphemeral: isEphemeralMessage(message) });
    this.#firstId ??= message.id;
    return message;
  }

  /** Sends a follow-up, unless an earlier delivery has already sent it. */
  async followUp(content: RequestContent): Promise<APIMessage> {
    const { followUps } = this.#host;
    const interactionId = String(this.#event.data.id);
    const index = this.#followUpCount++;
    const earlierId = this.#event.redelivered ? await followUps.find(interactionId, index) : undefined;
    // The earlier delivery may have deleted it again. The handler then still needs a message to go on with.
    const earlier = earlierId && (await this.#requests.get(earlierId).catch(ignoreUnknownMessage));
    if (earlier) return this.add(earlier);
    const sent = await this.#requests.followUp(content, (id) => this.#byId.has(id));
    await followUps.add(interactionId, index, sent.id);
    return this.add(sent);
  }
}
