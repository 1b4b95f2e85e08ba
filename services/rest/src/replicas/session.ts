import type { BrokerDeps } from '@shardyard/broker';
import type { Claim, Outcome, Refusal } from '../limits/permits.ts';

export type ToLeader =
  | [kind: 'request', id: number, claim: Claim, maxWaitMs: number]
  | [kind: 'settle', id: number, outcome: Outcome, retryInMs: number | null]
  | [kind: 'cancel', id: number];

export type ToFollower = [kind: 'granted', id: number] | [kind: 'refused', id: number, refusal: Refusal];

export interface Envelope<Item> {
  readonly from: string;
  readonly session: number;
  /** Counts from 0, so that a lost message is noticed. -1 says that the sender has no such session. */
  readonly sequence: number;
  readonly items: readonly Item[];
}

/** A session that stays silent this long is over. */
const SILENCE_LIMIT_MS = 3_000;
const HEARTBEAT_MS = 400;
const MAX_ITEMS = 500;

export const channelOf = (link: BrokerDeps, role: 'leader' | 'follower', instanceId: string): string =>
  link.keys.named(`{rest}:${role}:${instanceId}`);

/** Returns the function that stops listening. */
export function listen<Item>(
  link: BrokerDeps,
  channel: string,
  receive: (envelope: Envelope<Item>) => void,
): () => void {
  return link.subscriptions.add(channel, {
    onMessage(text) {
      try {
        receive(JSON.parse(text) as Envelope<Item>);
      } catch (error) {
        link.log.warn({ err: error }, 'A message from another proxy could not be read.');
      }
    },
  });
}

/** A failure needs no handling: the other side notices the gap, or the silence. */
async function publish<Item>(link: BrokerDeps, channel: string, envelope: Envelope<Item>): Promise<void> {
  await link.redis.publish(channel, JSON.stringify(envelope)).catch(() => {});
}

/** One end of a conversation between a follower and its leader. What one turn of the event loop says goes as one. */
export class Session<Item> {
  readonly id: number;
  readonly #link: BrokerDeps;
  readonly #channel: string;
  #items: Item[] = [];
  #sent = 0;
  #received = 0;
  #sentAt: number;
  #heardAt: number;
  #isOver = false;

  constructor(link: BrokerDeps, channel: string, id: number) {
    this.id = id;
    this.#link = link;
    this.#channel = channel;
    this.#sentAt = link.clock.now();
    this.#heardAt = this.#sentAt;
  }

  get hasHeard(): boolean {
    return this.#received > 0;
  }

  /** False once either side has been silent, as a frozen process is, for so long that the other may have given up. */
  get isAlive(): boolean {
    const now = this.#link.clock.now();
    return now - this.#heardAt < SILENCE_LIMIT_MS && now - this.#sentAt < SILENCE_LIMIT_MS - HEARTBEAT_MS;
  }

  /** Returns whether it is the message that had to come next. */
  accept(envelope: Envelope<unknown>): boolean {
    if (envelope.sequence !== this.#received || !this.isAlive) return false;
    this.#received++;
    this.#heardAt = this.#link.clock.now();
    return true;
  }

  say(item: Item): void {
    if (this.#isOver) return;
    const count = this.#items.push(item);
    if (count === 1) setImmediate(() => this.#items.length > 0 && void this.flush());
    else if (count === MAX_ITEMS) void this.flush();
  }

  keepAlive(): void {
    if (this.#link.clock.now() - this.#sentAt >= HEARTBEAT_MS) void this.flush();
  }

  flush(): Promise<void> {
    const envelope = { from: this.#link.instance.id, session: this.id, sequence: this.#sent++, items: this.#items };
    this.#items = [];
    this.#sentAt = this.#link.clock.now();
    return publish(this.#link, this.#channel, envelope);
  }

  /** Sends what is left, then tells the other side. */
  async end(): Promise<void> {
    if (this.#isOver) return;
    this.#isOver = true;
    const last = this.#items.length > 0 ? this.flush() : undefined;
    this.#sent = -1;
    await Promise.all([last, this.flush()]);
  }
}
