import type { CancelTimer } from '@shardyard/async';
import { RestError } from '@shardyard/clients/rest';
import {
  type APIInteraction,
  type APIMessage,
  InteractionResponseType as Callback,
  RESTJSONErrorCodes as Code,
  MessageFlags,
  type RESTPostAPIInteractionCallbackWithResponseResult,
} from 'discord-api-types/v10';
import type { Host, Incoming } from '../host.ts';
import { type Message, type Outgoing, type Reply, toOutgoing } from '../messages.ts';

/** Discord waits 3 s for the first response. The rest is for the way there. */
const DEFER_AT_MS = 2_000;

type Stage =
  | { readonly is: 'open' | 'expired' }
  /** Discord shows "thinking". */
  | { readonly is: 'loading'; readonly isEphemeral: boolean }
  /** An earlier attempt replied. This attempt's first reply is that one. */
  | { readonly is: 'found'; readonly message: APIMessage }
  /** Only follow-ups are left. `@original` is the component's message if `ownsSource`. */
  | { readonly is: 'acknowledged'; readonly ownsSource: boolean };

export class InteractionExpiredError extends Error {
  override readonly name = 'InteractionExpiredError';

  constructor() {
    super('Discord no longer takes an answer to this interaction.');
  }
}

const codeOf = (error: unknown): number | undefined => (error instanceof RestError ? error.code : undefined);
const has = (flags: number | undefined, flag: MessageFlags): boolean => ((flags ?? 0) & flag) !== 0;
const withFlags = ({ body, files }: Outgoing, flags: number): Outgoing => ({
  body: { ...body, flags: flags || undefined },
  files,
});

/** Picks the right request for each answer to one interaction, whatever was sent before, here or by a dead instance. */
export class Responder {
  /** Whether replies and the automatic deferral are ephemeral unless they say otherwise. */
  isEphemeral = false;
  readonly #host: Host;
  readonly #event: Incoming;
  readonly #interaction: APIInteraction;
  #stage: Stage = { is: 'open' };
  #queue: Promise<unknown> = Promise.resolve();
  #isAnswered = false;
  #replyId: string | undefined;
  #followUps = 0;
  #cancelDeferral: CancelTimer | undefined;

  constructor(host: Host, event: Incoming) {
    this.#host = host;
    this.#event = event;
    this.#interaction = event.data as unknown as APIInteraction;
  }

  /** Defers shortly before the deadline, unless something has been sent by then. */
  deferInTime(): void {
    const { clock, tools } = this.#host;
    this.#cancelDeferral = clock.after(this.#event.createdAt + DEFER_AT_MS - clock.now(), () => {
      this.defer().catch((error) => tools.log.debug({ err: error }, 'An interaction could not be deferred.'));
    });
  }

  /** Asks Discord what an earlier attempt sent. Returns whether there is anything to go on from. */
  resume(): Promise<boolean> {
    return this.#inOrder(() => this.#recover());
  }

  defer(isEphemeral: boolean = this.isEphemeral): Promise<void> {
    return this.#inOrder(async () => {
      if (this.#interaction.message) {
        await this.#respond(Callback.DeferredMessageUpdate, { is: 'acknowledged', ownsSource: true });
      } else {
        const body = isEphemeral ? { flags: MessageFlags.Ephemeral } : {};
        await this.#respond(Callback.DeferredChannelMessageWithSource, { is: 'loading', isEphemeral }, { body });
      }
    });
  }

  reply(message: Reply): Promise<APIMessage> {
    return this.#inOrder(() => this.#reply(message));
  }

  /** Changes the first reply, or sends it. */
  edit(message: Message): Promise<APIMessage> {
    return this.#inOrder(() =>
      this.#replyId ? this.#webhook('PATCH', this.#replyId, toOutgoing(message)) : this.#reply(message),
    );
  }

  /** Changes the message that the component is on. */
  update(message: Message): Promise<APIMessage> {
    return this.#inOrder(async () => {
      const source = this.#interaction.message;
      if (!source) throw new TypeError('This modal was not opened from a message, so there is none to update.');
      const outgoing = toOutgoing(message);
      const sent = await this.#respond(Callback.UpdateMessage, { is: 'acknowledged', ownsSource: true }, outgoing);
      const path = `/channels/${source.channel_id}/messages/${source.id}`;
      const updated =
        sent?.resource?.message ??
        (this.#stage.is === 'acknowledged' && this.#stage.ownsSource
          ? await this.#webhook('PATCH', '@original', outgoing)
          : await this.#host.tools.rest.makeRequest<APIMessage>('PATCH', path, outgoing));
      this.#isAnswered = true;
      return updated;
    });
  }

  /** Sends a modal or suggestions, which can only be the first response. */
  open(type: Callback.Modal | Callback.ApplicationCommandAutocompleteResult, body: object): Promise<void> {
    return this.#inOrder(async () => {
      const sent = await this.#respond(type, { is: 'acknowledged', ownsSource: false }, { body });
      const wasSentBefore = this.#event.redelivered && this.#stage.is !== 'loading';
      if (!sent && !wasSentBefore) {
        throw new Error('A modal must be the first answer, within 2 s. Show it before any reply or slow work.');
      }
      this.#isAnswered = true;
    });
  }

  /**
   * Waits for what is being sent, and then sends the notice if the person has seen no answer.
   * With `mayBeSilent`, a component is only acknowledged.
   */
  finish(notice: Reply, mayBeSilent = false): Promise<void> {
    return this.#inOrder(async () => {
      this.#cancelDeferral?.();
      if (this.#isAnswered || this.#stage.is === 'expired') return;
      if (mayBeSilent && this.#interaction.message) {
        await this.#respond(Callback.DeferredMessageUpdate, { is: 'acknowledged', ownsSource: true });
        return;
      }
      // Nothing in a notice is private, so it may fill in a public "thinking".
      const ephemeral = this.#stage.is === 'loading' ? this.#stage.isEphemeral : true;
      await this.#reply({ ephemeral, ...(typeof notice === 'string' ? { content: notice } : notice) });
    });
  }

  /** Offers no suggestions unless some were sent, so that the list stops loading. */
  async finishSuggesting(): Promise<void> {
    await this.#queue;
    if (this.#stage.is === 'open') await this.open(Callback.ApplicationCommandAutocompleteResult, { choices: [] });
  }

  #inOrder<T>(step: () => Promise<T>): Promise<T> {
    const result = this.#queue.then(step);
    this.#queue = result.catch(() => {});
    return result;
  }

  async #reply(message: Reply): Promise<APIMessage> {
    const plain = toOutgoing(message);
    const asked = typeof message === 'string' ? undefined : message.ephemeral;
    const isEphemeral = asked ?? (this.isEphemeral || has(plain.body.flags, MessageFlags.Ephemeral));
    const otherFlags = (plain.body.flags ?? 0) & ~MessageFlags.Ephemeral;
    const outgoing = withFlags(plain, otherFlags | (isEphemeral ? MessageFlags.Ephemeral : 0));
    const acknowledged = { is: 'acknowledged', ownsSource: false } as const;
    const response = await this.#respond(Callback.ChannelMessageWithSource, acknowledged, outgoing);
    this.#isAnswered ||= response !== undefined;
    // A callback that had to be repeated comes back without its message.
    let sent = response && (response.resource?.message ?? (await this.#webhook('GET', '@original')));
    const stage = this.#stage;
    if (stage.is === 'found') sent = stage.message;
    else if (stage.is === 'loading') {
      // A deferral's audience cannot be changed, and a private reply must never fill in a public one.
      if (isEphemeral && !stage.isEphemeral) await this.#webhook('DELETE', '@original');
      else sent = await this.#webhook('PATCH', '@original', withFlags(plain, otherFlags));
    }
    if (stage.is !== 'acknowledged') this.#stage = acknowledged;
    this.#replyId ??= sent && '@original';
    sent ??= await this.#followUp(outgoing);
    this.#replyId ??= sent.id;
    this.#isAnswered = true;
    return sent;
  }

  async #followUp(outgoing: Outgoing): Promise<APIMessage> {
    const { followUps, tools } = this.#host;
    const { id, application_id, token } = this.#interaction;
    const position = this.#followUps++;
    const earlierId = this.#event.redelivered ? await followUps.find(id, position) : undefined;
    if (earlierId) return this.#webhook('GET', earlierId);
    const path = `/webhooks/${application_id}/${token}`;
    const sent = await tools.rest.makeRequest<APIMessage>('POST', path, { ...outgoing, unauthorized: true });
    await followUps.add(id, position, sent.id);
    return sent;
  }

  /** Sends the first response. Returns undefined, with the stage up to date, if there has been one already. */
  async #respond(
    type: Callback,
    next: Stage,
    { body, files }: Partial<Outgoing> = {},
  ): Promise<Partial<RESTPostAPIInteractionCallbackWithResponseResult> | undefined> {
    if (this.#stage.is === 'expired') throw new InteractionExpiredError();
    if (this.#stage.is !== 'open') return undefined;
    const { id, token } = this.#interaction;
    const path = `/interactions/${id}/${token}/callback?with_response=true`;
    try {
      const request = { body: { type, data: body }, files, unauthorized: true };
      const result = await this.#host.tools.rest.makeRequest<object | undefined>('POST', path, request);
      this.#stage = next;
      return result ?? {};
    } catch (error) {
      const code = codeOf(error);
      const isLate = code === Code.UnknownInteraction;
      if (!isLate && code !== Code.InteractionHasAlreadyBeenAcknowledged) throw error;
      if ((!isLate || this.#event.redelivered) && (await this.#recover())) return undefined;
      if (!isLate) {
        this.#stage = { is: 'acknowledged', ownsSource: false };
        return undefined;
      }
      this.#stage = { is: 'expired' };
      this.#host.onExpired();
      throw new InteractionExpiredError();
    }
  }

  async #recover(): Promise<boolean> {
    try {
      const message = await this.#webhook('GET', '@original');
      if (message.id === this.#interaction.message?.id) this.#stage = { is: 'acknowledged', ownsSource: true };
      else if (!has(message.flags, MessageFlags.Loading)) this.#stage = { is: 'found', message };
      else this.#stage = { is: 'loading', isEphemeral: has(message.flags, MessageFlags.Ephemeral) };
    } catch (error) {
      const code = codeOf(error);
      if (code === Code.UnknownWebhook || code === Code.InvalidWebhookToken) return false;
      if (code !== Code.UnknownMessage) throw error;
      this.#stage = { is: 'acknowledged', ownsSource: false };
    }
    return true;
  }

  #webhook(method: 'GET' | 'PATCH' | 'DELETE', messageId: string, outgoing?: Outgoing): Promise<APIMessage> {
    const { application_id, token } = this.#interaction;
    const path = `/webhooks/${application_id}/${token}/messages/${messageId}`;
    return this.#host.tools.rest.makeRequest(method, path, { ...outgoing, unauthorized: true });
  }
}
