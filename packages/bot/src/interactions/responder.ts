import { type CancelTimer, Mutex } from '@shardyard/async';
import {
  type APIInteraction,
  type APIMessage,
  RESTJSONErrorCodes as ErrorCode,
  InteractionResponseType as ResponseType,
} from 'discord-api-types/v10';
import type { Host, IncomingEvent } from '../host.ts';
import type { MessageInput, ReplyInput } from '../messages.ts';
import { FirstResponse, ORIGINAL } from './first-response.ts';
import { errorCodeOf, InteractionRequests, ignoreUnknownMessage } from './interaction-requests.ts';
import { LostReply, type ReportLoss } from './lost-reply.ts';
import { isEphemeralMessage, needsNewMessage, needsOriginalForUpdates, withPrivacy } from './reply-rules.ts';
import { SentReplies } from './sent-replies.ts';
import type { SentMessage } from './types.ts';
import { type PendingMessage, toPendingMessage, withFilesRead } from './uploads.ts';

/**
 * How old an interaction is when it is deferred automatically. Discord waits 3 s for the first response, so this leaves
 * 1 s for the request:
 * https://discord.com/developers/docs/interactions/receiving-and-responding#create-interaction-response
 */
const DEFER_AT_MS = 2_000;
const CANNOT_BECOME_EPHEMERAL = 'A public message cannot become ephemeral, so it was not changed. Use reply.';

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
  readonly #replies: SentReplies;
  /** Whether the user has seen an answer. A deferral does not count. */
  #isAnswered = false;
  /** Set by `defer({ ephemeral: true })`, which may have come too late to make the deferral itself ephemeral. */
  #isNextReplyEphemeral = false;
  #cancelDeferral: CancelTimer | undefined;

  constructor(host: Host, event: IncomingEvent, reportLoss?: ReportLoss) {
    this.reportLoss = reportLoss;
    this.#host = host;
    this.#event = event;
    this.#interaction = event.data as unknown as APIInteraction;
    this.#requests = new InteractionRequests(host, event);
    this.#first = new FirstResponse(host, this.#interaction, this.#requests);
    this.#replies = new SentReplies(host, event, this.#requests);
    this.#lostReply = new LostReply(reportLoss);
  }

  /** Whether the user has an answer, and nothing is queued or lost. */
  get isComplete(): boolean {
    return this.#isAnswered && !this.#mutex.isLocked() && !this.#lostReply.exists;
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
    return this.#answerWith(message, (outgoing) => this.#reply(outgoing, 'reply'));
  }

  /** Edits a reply, by default the first. If there is none yet, sends the message as the first reply. */
  edit(message: MessageInput, target?: SentMessage): Promise<APIMessage> {
    return this.#answerWith(message, async (outgoing) => {
      const id = this.#replies.idOf(target);
      if (id === undefined) {
        // The handler may mean the private message that the component is on, so the text must stay private.
        const ephemeral = isEphemeralMessage(this.#interaction.message) || outgoing.ephemeral;
        return this.#reply({ ...outgoing, ephemeral }, 'edit');
      }
      if (id === this.#interaction.message?.id) return this.#update(outgoing);
      return this.#edit(id, outgoing);
    });
  }

  /** Changes the message that the component is on. */
  update(message: MessageInput): Promise<APIMessage> {
    return this.#answerWith(message, (outgoing) => this.#update(outgoing));
  }

  /** Deletes a reply, by default the first, or the message that the component is on. */
  delete(target?: SentMessage): Promise<void> {
    return this.#mutex.runExclusive(async () => {
      const id = this.#replies.idOf(target);
      const { message } = this.#interaction;
      if (message && id === message.id) {
        await this.#first.deferUpdate();
        if (this.#first.state.kind === 'acknowledged-as-update') await this.#requests.delete(ORIGINAL);
        else await this.#host.tools.rest.makeRequest('DELETE', `/channels/${message.channel_id}/messages/${id}`);
      } else if (id !== undefined) {
        await this.#requests.delete(this.#replies.pathIdOf(id));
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
      if (this.#isAnswered || this.#first.state.kind === 'expired') return;
      if (mayOnlyAcknowledge && this.#interaction.message) {
        await this.#first.deferUpdate();
        return;
      }
      // The handler may have replaced "thinking" through `rest`. If that cannot be learnt, the notice is still due.
      if (this.#first.state.kind === 'deferred') await this.#first.recover().catch(() => {});
      const { state } = this.#first;
      const outgoing = toPendingMessage(notice);
      // A notice holds nothing private, so it may replace a public "thinking" message.
      const ephemeral = outgoing.ephemeral ?? (state.kind === 'deferred' ? state.isEphemeral : true);
      await this.#reply({ ...outgoing, ephemeral }, 'notice');
    });
  }

  /** Sends a notice as the first response. It rejects if there has been one, from here or from anywhere else. */
  async sendIfUnanswered(notice: ReplyInput): Promise<void> {
    const outgoing = await withFilesRead(this.#host.clock, toPendingMessage(notice));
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

  #answerWith(message: string | object, send: (outgoing: PendingMessage) => Promise<APIMessage>): Promise<APIMessage> {
    try {
      const outgoing = toPendingMessage(message);
      return this.#answer(() => send(outgoing));
    } catch (error) {
      return this.#answer(() => Promise.reject(error));
    }
  }

  /** Queues something that the user is meant to see, and records whether it was lost. */
  #answer<Result>(send: () => Promise<Result>): Promise<Result> {
    const { failureCount } = this.#lostReply;
    return this.#mutex.runExclusive(async () => {
      try {
        const result = await send();
        this.#isAnswered = true;
        this.#lostReply.onAnswered(failureCount);
        return result;
      } catch (error) {
        // An edit of a message that someone has deleted or dismissed loses nothing.
        if (errorCodeOf(error) !== ErrorCode.UnknownMessage) this.#lostReply.onFailed(error);
        throw error;
      }
    });
  }

  async #reply(unread: PendingMessage, purpose: 'reply' | 'edit' | 'notice'): Promise<APIMessage> {
    let isEphemeral = unread.ephemeral ?? (this.isEphemeral || this.#isNextReplyEphemeral);
    const mustBeFollowUp = purpose !== 'notice' && needsOriginalForUpdates(this.#interaction);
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
    else if (state.kind === 'replied-elsewhere') {
      // That message is the first reply. So an edit changes it, and no notice is needed.
      const { id } = this.#replies.add(state.message, ORIGINAL);
      if (purpose !== 'reply') original = purpose === 'edit' ? await this.#edit(id, unread) : state.message;
    } else if (state.kind === 'deferred') {
      isEphemeral = outgoing.ephemeral ?? (isEphemeral || state.isEphemeral);
      // An edit cannot change who sees a message. So "thinking" is deleted, and the reply is sent as a follow-up. The
      // reply is also a follow-up if someone else has deleted "thinking".
      if (isEphemeral !== state.isEphemeral || needsNewMessage(outgoing)) await this.#requests.delete(ORIGINAL);
      else original = await this.#requests.edit(ORIGINAL, withPrivacy(outgoing, false)).catch(ignoreUnknownMessage);
    }
    this.#first.markOriginalUsed();
    // If this follow-up fails, the handler's next attempt must be as private.
    this.#isNextReplyEphemeral ||= state.kind === 'deferred' && state.isEphemeral;
    const sent = original
      ? this.#replies.add(original, ORIGINAL)
      : await this.#replies.followUp(withPrivacy(outgoing, isEphemeral));
    this.#isNextReplyEphemeral = false;
    this.#isAnswered = true;
    return sent;
  }

  async #edit(id: string, unread: PendingMessage): Promise<APIMessage> {
    if (unread.ephemeral && !this.#replies.isEphemeral(id)) throw new TypeError(CANNOT_BECOME_EPHEMERAL);
    return this.#requests.edit(this.#replies.pathIdOf(id), await withFilesRead(this.#host.clock, unread));
  }

  async #update(unread: PendingMessage): Promise<APIMessage> {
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
}
