import { randomBytes } from 'node:crypto';
import { pause, withTimeout } from '@shardyard/async';
import { ForbiddenError, RestConnectionError, RestError, ServerError } from '@shardyard/clients/rest';
import { type APIMessage, MessageFlags, RESTJSONErrorCodes, Routes } from 'discord-api-types/v10';
import { type LiveDeps, type Outcome, type Place, passed, skipped } from './live-deps.ts';
import { isTestMessage, MessageEvents } from './message-events.ts';

const NO_MENTIONS = { parse: [] };
/** The message must be deleted even if Redis hangs. */
const LAST_READ_TIMEOUT_MS = 2_000;

const mayHaveRun = (error: unknown): boolean =>
  error instanceof ServerError || (error instanceof RestConnectionError && error.mayHaveRun);

/** The one message of a live check. It remembers all that it may have posted, so that it can delete it. */
export class TestMessage {
  readonly events: MessageEvents;
  readonly #deps: LiveDeps;
  readonly #place: Place;
  readonly #nonce = randomBytes(8).toString('hex');
  readonly #text = `Shardyard is checking itself, and will delete this message in a moment. (${this.#nonce})`;
  readonly #ids = new Set<string>();
  /** Whether a post failed in a way that leaves open whether Discord stored it. */
  #isUncertain = false;

  constructor(deps: LiveDeps, place: Place) {
    this.#deps = deps;
    this.#place = place;
    this.events = new MessageEvents(deps.broker, place, this.#text);
  }

  /** Returns the message's id. Every call sends the same nonce. */
  async post(): Promise<string> {
    const body = {
      content: this.#text,
      nonce: this.#nonce,
      enforce_nonce: true,
      allowed_mentions: NO_MENTIONS,
      flags: MessageFlags.SuppressNotifications,
    };
    try {
      const route = Routes.channelMessages(this.#place.channelId);
      const { id } = await this.#deps.rest.makeRequest<APIMessage>('POST', route, { body });
      this.#ids.add(id);
      return id;
    } catch (error) {
      this.#isUncertain ||= mayHaveRun(error);
      if (!(error instanceof ForbiddenError)) throw error;
      throw new Error(`${error.message}. Let the bot send messages in that channel.`, { cause: error });
    }
  }

  async edit(id: string): Promise<void> {
    const body = { content: `${this.#text} Almost done.`, allowed_mentions: NO_MENTIONS };
    await this.#deps.rest.makeRequest('PATCH', Routes.channelMessage(this.#place.channelId, id), { body });
  }

  /** Deletes all that was posted. It ignores the signal, and needs no Redis. */
  async delete(): Promise<Outcome> {
    const knownCount = this.#ids.size;
    await this.#findUnknownPosts();
    const failures = (await Promise.all([...this.#ids].map((id) => this.#deleteOne(id)))).flat();
    if (failures.length > 0) throw new Error(failures.join(' '));
    if (this.#isUncertain && knownCount === this.#ids.size) {
      return { verdict: 'warn', text: 'A post got no clear answer. If the channel still shows it, delete it by hand.' };
    }
    if (this.#ids.size === 0) return skipped('Nothing was posted.');
    return passed(this.#ids.size === 1 ? 'The message is deleted.' : `All ${this.#ids.size} messages are deleted.`);
  }

  /** Finds posts whose response was lost. Either source may fail, or miss a post that is still on its way. */
  async #findUnknownPosts(): Promise<void> {
    const { broker, rest, limits } = this.#deps;
    let listed: APIMessage[] = [];
    if (this.#isUncertain) {
      await pause(broker.clock, limits.settleMs);
      const route = `${Routes.channelMessages(this.#place.channelId)}?limit=100`;
      listed = await rest.makeRequest<APIMessage[]>('GET', route).catch(() => []);
    }
    const events = await withTimeout(broker.clock, LAST_READ_TIMEOUT_MS, 'Reading', this.events.read()).catch(() => []);
    for (const message of [...listed, ...events.map((event) => event.message)]) {
      if (isTestMessage(message, this.#place, this.#text)) this.#ids.add(message.id);
    }
  }

  /** Returns what to tell the user if the message remains. */
  async #deleteOne(id: string): Promise<string[]> {
    try {
      await this.#deps.rest.makeRequest('DELETE', Routes.channelMessage(this.#place.channelId, id));
      return [];
    } catch (error) {
      if (error instanceof RestError && error.code === RESTJSONErrorCodes.UnknownMessage) return [];
      return [`Delete message ${id} by hand, because this failed: ${(error as Error).message}`];
    }
  }
}
