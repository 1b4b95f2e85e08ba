import type { BrokerDeps } from '@shardyard/broker';
import { END_OF_SESSION, type Envelope } from './messages.ts';

/** A session ends if one side sends nothing for this long. */
const TIMEOUT_MS = 3_000;
const KEEP_ALIVE_MS = 400;
const MAX_BATCH_SIZE = 500;

/** The Redis channel on which an instance receives the messages for one of its two roles. */
export const channelOf = ({ keys }: BrokerDeps, role: 'leader' | 'follower', instanceId: string): string =>
  keys.named(`{rest}:${role}:${instanceId}`);

/** Returns the function that ends the subscription. */
export function subscribeToEnvelopes<Message>(
  { subscriptions, log }: BrokerDeps,
  channel: string,
  onEnvelope: (envelope: Envelope<Message>) => void,
): () => void {
  return subscriptions.add(channel, {
    onMessage(text) {
      try {
        onEnvelope(JSON.parse(text) as Envelope<Message>);
      } catch (error) {
        log.warn({ err: error }, 'A message from another replica could not be read.');
      }
    },
  });
}

/**
 * One side of the connection between the leader (the replica that grants permits) and a follower (another replica).
 *
 * Messages that are sent in the same turn of the event loop are published on a Redis channel as one batch, an envelope.
 * Redis may drop an envelope, so envelopes are numbered. The receiver ends the session when one is missing, and the
 * follower then starts a new session.
 *
 * `flush` and `end` never reject, so their promises do not have to be awaited.
 */
export class ReplicaSession<Message> {
  readonly id: number;
  readonly #deps: BrokerDeps;
  /** The channel of the other side. */
  readonly #channel: string;
  #unsent: Message[] = [];
  #nextSequence = 0;
  #expectedSequence = 0;
  #lastSentAt: number;
  #lastReceivedAt: number;
  #hasEnded = false;

  constructor(deps: BrokerDeps, channel: string, id: number) {
    this.id = id;
    this.#deps = deps;
    this.#channel = channel;
    this.#lastSentAt = deps.clock.now();
    this.#lastReceivedAt = this.#lastSentAt;
  }

  get hasReceived(): boolean {
    return this.#expectedSequence > 0;
  }

  /**
   * False once either side has been silent too long. This side is silent if this process was frozen. The other side may
   * then have ended the session already.
   */
  get isAlive(): boolean {
    const now = this.#deps.clock.now();
    return now - this.#lastReceivedAt < TIMEOUT_MS && now - this.#lastSentAt < TIMEOUT_MS - KEEP_ALIVE_MS;
  }

  /** Returns false if the envelope is not the next in sequence, or if the session has timed out. */
  accept(envelope: Envelope<unknown>): boolean {
    if (envelope.sequence !== this.#expectedSequence || !this.isAlive) return false;
    this.#expectedSequence++;
    this.#lastReceivedAt = this.#deps.clock.now();
    return true;
  }

  send(message: Message): void {
    if (this.#hasEnded) return;
    this.#unsent.push(message);
    if (this.#unsent.length === 1) {
      setImmediate(() => {
        if (this.#unsent.length > 0) void this.flush();
      });
    } else if (this.#unsent.length === MAX_BATCH_SIZE) {
      void this.flush();
    }
  }

  keepAlive(): void {
    if (this.#deps.clock.now() - this.#lastSentAt >= KEEP_ALIVE_MS) void this.flush();
  }

  /** Publishes an envelope now, even if it is empty. */
  async flush(): Promise<void> {
    const { instance, clock, redis } = this.#deps;
    const envelope: Envelope<Message> = {
      from: instance.id,
      session: this.id,
      sequence: this.#nextSequence++,
      items: this.#unsent,
    };
    this.#unsent = [];
    this.#lastSentAt = clock.now();
    // A failure can be ignored. The other side notices the missing envelope or the silence, and ends the session.
    await redis.publish(this.#channel, JSON.stringify(envelope)).catch(() => {});
  }

  /** Publishes the unsent messages, and then tells the other side that the session has ended. */
  async end(): Promise<void> {
    if (this.#hasEnded) return;
    this.#hasEnded = true;
    const lastMessages = this.#unsent.length > 0 ? this.flush() : undefined;
    // The next `flush` publishes an empty envelope with this special number.
    this.#nextSequence = END_OF_SESSION;
    await Promise.all([lastMessages, this.flush()]);
  }
}
