import { type CancelTimer, Mutex } from '@shardyard/async';
import { isSnowflake } from '@shardyard/protocol';
import {
  type APIInteraction,
  type APIMessage,
  RESTJSONErrorCodes as ErrorCode,
  MessageFlags,
  InteractionResponseType as ResponseType,
} from 'discord-api-types/v10';
import type { Host, IncomingEvent } from '../host.ts';
import { type OutgoingMessage, pingsAnyone, toOutgoingMessage } from '../messages/outgoing-message.ts';
import type { MessageInput, ReplyInput } from '../messages.ts';
import { FirstResponse, ORIGINAL } from './first-response.ts';
import {
  errorCodeOf,
  hasFlag,
  InteractionRequests,
  ignoreUnknownMessage,
  isBotPresent,
  type RequestContent,
} from './interaction-requests.ts';
import { LostReply, type ReportLoss } from './lost-reply.ts';
import type { SentMessage } from './types.ts';
import { type ReadMessage, withFilesRead } from './uploads.ts';

/**
 * How old an interaction is when it is deferred automatically. Discord waits 3 s for the first response, so this leaves
 * 1 s for the request:
 * https://discord.com/developers/docs/interactions/receiving-and-responding#create-interaction-response
 */
const DEFER_AT_MS = 2_000;
const CANNOT_BECOME_EPHEMERAL = 'A public message cannot become ephemeral, so it was not changed. Use reply.';

function withPrivacy({ body, files }: ReadMessage, isEphemeral: boolean): RequestContent {
  const flags = (body.flags ?? 0) | (isEphemeral ? MessageFlags.Ephemeral : 0);
  return { body: { ...body, flags: flags || undefined }, files };
}

/** An edit pings nobody, is not read aloud, and cannot be relied on to add a poll. */
const needsNewMessage = ({ body }: ReadMessage): boolean => Boolean(body.tts || body.poll) || pingsAnyone(body);

const isEphemeralMessage = ({ flags }: APIMessage): boolean => hasFlag(flags, MessageFlags.Ephemeral);

function idOf(message: SentMessage): string {
  const id: unknown = typeof message === 'string' ? message : message?.id;
  // The id becomes part of a URL path, so it must be checked.
  if (isSnowflake(id) || id === ORIGINAL) return String(id);
  throw new TypeError('Name the message by what `await reply(…)` returned, or by its id.');
}

/**
 * Sends the answers to one interaction. Discord needs a different request for a first response, for the reply after a
 * deferral and for a follow-up. This class picks the right one.
 */
export class Responder {
  /** Whether the automatic deferral is ephemeral. It is also the default for replies. */
  isEphemeral = false;
  readonly reportLoss: ReportLoss | undefined;
  readonly #host: Host;
  readonly #event: IncomingEvent;
  readonly #interaction: APIInteraction;
  readonly #requests: InteractionRequests;
  readonly #first: FirstResponse;
  readonly #lostReply: LostReply;
  /** Sends the requests one at a time and in order, because each one depends on the state that the last one left. */
  readonly #mutex = new Mutex();
  /** The replies so far, by id. `pathId` is the id or `@original`. */
  readonly #replies = new Map<string, { readonly pathId: string; readonly isEphemeral: boolean }>();
  #firstReplyId: string | undefined;
  /** Whether the user has seen an answer. A deferral does not count. */
  #isAnswered = false;
  /** Set by `defer({ ephemeral: true })`, which may have come too late to make the deferral itself ephemeral. */
  #isNextReplyEphemeral = false;
  #followUpCount = 0;
  #cancelDeferral: CancelTimer | undefined;

  constructor(host: Host, event: IncomingEvent, reportLoss?: ReportLoss) {
    this.reportLoss = reportLoss;
    this.#host = host;
    this.#event = event;
    this.#interaction = event.data as unknown as APIInteraction;
    this.#requests = new InteractionRequests(host, event);
    this.#first = new FirstResponse(host, this.#interaction, this.#requests);
    this.#lostReply = new LostReply(reportLoss);
  }

  get isAnswered(): boolean {
    return this.#isAnswered;
  }

  /** Whether a first response has been sent, or is on its way. */
  get hasResponded(): boolean {
    return this.#first.state.kind !== 'unanswered' || this.#mutex.isLocked();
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
    return this.#mutex.runExclusive(() => this.#first.recover());
  }

  defer(isEphemeral: boolean = this.isEphemeral): Promise<void> {
    return this.#mutex.runExclusive(async () => {
      this.#isNextReplyEphemeral ||= isEphemeral;
      await (this.#interaction.message ? this.#first.deferUpdate() : this.#first.deferReply(isEphemeral));
    });
  }

  reply(message: ReplyInput): Promise<APIMessage> {
    return this.#answer(() => this.#reply(toOutgoingMessage(message)));
  }

  /** Edits a reply, by default the first. If there is none yet, sends the message as the first reply. */
  edit(message: MessageInput, target?: SentMessage): Promise<APIMessage> {
    return this.#answer(async () => {
      const outgoing = toOutgoingMessage(message);
      const id = this.#targetId(target);
      if (id === undefined) return this.#reply(outgoing);
      if (id === this.#interaction.message?.id) return this.#update(outgoing);
      const reply = this.#replies.get(id);
      if (outgoing.ephemeral && !reply?.isEphemeral) throw new TypeError(CANNOT_BECOME_EPHEMERAL);
      return this.#requests.edit(reply?.pathId ?? id, await withFilesRead(this.#host.clock, outgoing));
    });
  }

  /** Changes the message that the component is on. */
  update(message: MessageInput): Promise<APIMessage> {
    return this.#answer(() => this.#update(toOutgoingMessage(message)));
  }

  /** Deletes a reply, by default the first, or the message that the component is on. */
  delete(target?: SentMessage): Promise<void> {
    return this.#mutex.runExclusive(async () => {
      const id = this.#targetId(target);
      const { message } = this.#interaction;
      if (message && id === message.id) {
        await this.#first.deferUpdate();
        if (this.#first.state.kind === 'acknowledged-as-update') await this.#requests.delete(ORIGINAL);
        else await this.#host.tools.rest.makeRequest('DELETE', `/channels/${message.channel_id}/messages/${id}`);
      } else if (id !== undefined) {
        await this.#requests.delete(this.#replies.get(id)?.pathId ?? id);
      } else if (!message) {
        await this.#first.deferReply(true);
        await this.#requests.delete(ORIGINAL);
        this.#first.markOriginalUsed();
      } else throw new TypeError("There is no reply to delete. To delete the component's message, pass data.message.");
      this.#isAnswered = true;
    });
  }

  /** Sends a modal or autocomplete suggestions. Discord accepts these only as the first response. */
  sendFirstResponse(
    type: ResponseType.Modal | ResponseType.ApplicationCommandAutocompleteResult,
    body: object,
  ): Promise<void> {
    return this.#answer(async () => {
      const sent = await this.#first.send(type, { body });
      const wasSentBefore = this.#requests.mayHaveResponse && this.#first.state.kind !== 'deferred';
      if (!sent && !wasSentBefore) {
        throw new Error('A modal must be the first answer, within 2 s. Show it before any reply or slow work.');
      }
    });
  }

  /**
   * Call this when the handlers have ended. It waits for the queued requests, and reports a lost reply. Returns whether
   * there is one.
   */
  async settle(): Promise<boolean> {
    if (this.#mutex.isLocked()) await this.#mutex.runExclusive(() => {});
    const isLost = this.#lostReply.exists;
    await this.#lostReply.onHandlersEnded();
    return isLost;
  }

  /**
   * Waits for the queued requests. If the user has then seen no answer, sends `notice`, a standard reply such as
   * "Done." With `mayOnlyAcknowledge`, the use of a component is acknowledged without a notice.
   */
  finish(
    notice: ReplyInput,
    { mayOnlyAcknowledge = false }: { readonly mayOnlyAcknowledge?: boolean } = {},
  ): Promise<void> {
    return this.#mutex.runExclusive(async () => {
      this.#cancelDeferral?.();
      const { state } = this.#first;
      if (this.#isAnswered || state.kind === 'expired') return;
      if (mayOnlyAcknowledge && this.#interaction.message) {
        await this.#first.deferUpdate();
        return;
      }
      const outgoing = toOutgoingMessage(notice);
      // A notice holds nothing private, so it may replace a public "thinking" message.
      const ephemeral = outgoing.ephemeral ?? (state.kind === 'deferred' ? state.isEphemeral : true);
      await this.#reply({ ...outgoing, ephemeral }, { isLast: true });
    });
  }

  /** Sends a notice as the first response. It rejects if there has been one, from here or from anywhere else. */
  async sendIfUnanswered(notice: ReplyInput): Promise<void> {
    const outgoing = await withFilesRead(this.#host.clock, toOutgoingMessage(notice));
    const content = withPrivacy(outgoing, outgoing.ephemeral ?? true);
    await this.#requests.callback(ResponseType.ChannelMessageWithSource, content);
  }

  /** Sends an empty list of suggestions if none was sent, so that the user's client stops loading. */
  finishAutocomplete(): Promise<void> {
    return this.#mutex.runExclusive(async () => {
      if (this.#first.state.kind !== 'unanswered') return;
      const body: object = { choices: [] };
      await this.#first.send(ResponseType.ApplicationCommandAutocompleteResult, { body });
    });
  }

  /** Queues something that the user is meant to see, and records whether it was lost. */
  #answer<Result>(send: () => Promise<Result>): Promise<Result> {
    return this.#mutex.runExclusive(async () => {
      try {
        const result = await send();
        this.#isAnswered = true;
        this.#lostReply.onAnswered();
        return result;
      } catch (error) {
        // An edit of a message that someone has deleted or dismissed loses nothing.
        if (errorCodeOf(error) !== ErrorCode.UnknownMessage) this.#lostReply.onFailed(error);
        throw error;
      }
    });
  }

  #targetId(target: SentMessage | undefined): string | undefined {
    const id = target === undefined ? ORIGINAL : idOf(target);
    return id === ORIGINAL ? this.#firstReplyId : id;
  }

  async #reply(unread: OutgoingMessage, { isLast = false } = {}): Promise<APIMessage> {
    let isEphemeral = unread.ephemeral ?? (this.isEphemeral || this.#isNextReplyEphemeral);
    const mustBeFollowUp = !isLast && this.#needsOriginalForUpdates();
    const defer = () => (mustBeFollowUp ? this.#first.deferUpdate() : this.#first.deferReply(isEphemeral));
    const outgoing = unread.files
      ? await withFilesRead(this.#host.clock, unread, defer)
      : { ...unread, files: undefined };
    if (mustBeFollowUp) await defer();
    const response = await this.#first.send(ResponseType.ChannelMessageWithSource, withPrivacy(outgoing, isEphemeral));
    if (response) this.#isAnswered = true;
    // If the first response had to be retried, the result does not include the message, so it is fetched.
    let original = response && (response.resource?.message ?? (await this.#requests.get(ORIGINAL)));
    const { state } = this.#first;
    if (state.kind === 'replied-earlier') original = state.message;
    else if (state.kind === 'deferred') {
      isEphemeral = outgoing.ephemeral ?? (isEphemeral || state.isEphemeral);
      // An edit cannot change who sees a message. So "thinking" is deleted, and the reply is sent as a follow-up. The
      // reply is also a follow-up if someone else has deleted "thinking".
      if (isEphemeral !== state.isEphemeral || needsNewMessage(outgoing)) await this.#requests.delete(ORIGINAL);
      else original = await this.#requests.edit(ORIGINAL, withPrivacy(outgoing, false)).catch(ignoreUnknownMessage);
    }
    this.#first.markOriginalUsed();
    // If this follow-up fails, the handler's next attempt must be as private.
    this.#isNextReplyEphemeral ||= state.kind === 'deferred' && state.isEphemeral;
    const sent = original ?? (await this.#sendFollowUp(withPrivacy(outgoing, isEphemeral)));
    this.#replies.set(sent.id, { pathId: original ? ORIGINAL : sent.id, isEphemeral: isEphemeralMessage(sent) });
    this.#firstReplyId ??= sent.id;
    this.#isNextReplyEphemeral = false;
    this.#isAnswered = true;
    return sent;
  }

  /**
   * The channel's route cannot edit an ephemeral message, or one in a place where the bot is not. For `update` to work
   * after a reply, `@original` must then mean the component's message, and so the reply must be a follow-up.
   */
  #needsOriginalForUpdates(): boolean {
    const { message } = this.#interaction;
    return message !== undefined && (isEphemeralMessage(message) || !isBotPresent(this.#interaction));
  }

  async #update(unread: OutgoingMessage): Promise<APIMessage> {
    const { message } = this.#interaction;
    if (!message) throw new TypeError('This modal was not opened from a message, so there is none to update.');
    if (unread.ephemeral && !isEphemeralMessage(message)) throw new TypeError(CANNOT_BECOME_EPHEMERAL);
    const outgoing = await withFilesRead(this.#host.clock, unread, () => this.#first.deferUpdate());
    const response = await this.#first.send(ResponseType.UpdateMessage, outgoing);
    if (response?.resource?.message) return response.resource.message;
    return this.#first.state.kind === 'acknowledged-as-update'
      ? this.#requests.edit(ORIGINAL, outgoing)
      : this.#requests.editInChannel(message, outgoing);
  }

  /** Sends a follow-up, unless an earlier delivery has already sent it. */
  async #sendFollowUp(content: RequestContent): Promise<APIMessage> {
    const { followUps } = this.#host;
    const { id } = this.#interaction;
    const index = this.#followUpCount++;
    const earlierId = this.#event.redelivered ? await followUps.find(id, index) : undefined;
    // The earlier delivery may have deleted it again. The handler then still needs a message to go on with.
    const earlier = earlierId && (await this.#requests.get(earlierId).catch(ignoreUnknownMessage));
    if (earlier) return earlier;
    const sent = await this.#requests.followUp(content, (messageId) => this.#replies.has(messageId));
    await followUps.add(id, index, sent.id);
    return sent;
  }
}
