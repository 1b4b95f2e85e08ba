import { setTimeout as sleep, setImmediate as yieldToEventLoop } from 'node:timers/promises';
import type { Gateway } from '../gateway/gateway.ts';
import { RANDOM_STREAM, Random } from '../random.ts';
import { Audit } from './audit.ts';
import { type TrafficKind, TrafficSender } from './traffic-sender.ts';

export type TrafficMix = Readonly<Partial<Record<TrafficKind, number>>>;

export interface TrafficOptions {
  /** Which events to send: `realistic`, or a weight for each kind. The default is numbered messages only. */
  readonly mix?: 'realistic' | TrafficMix;
  /** The guilds that get events, in rotation. The default is all guilds. */
  readonly guildIds?: readonly string[];
  /** Returns the text for the message with this number. The number is also in the message's `nonce`. */
  readonly content?: (number: number) => string;
}

export interface TrafficRun {
  readonly sent: number;
  stop(): void;
}

const REALISTIC: TrafficMix = { presence: 45, message: 30, typing: 20, member: 5 };
const MIN_INTERVAL_MS = 2;
const BATCH_SIZE = 256;
const MAX_EVENTS_PER_TIMER = 20 * BATCH_SIZE;
/** Keeps a floating-point error from rounding a whole number of events down. */
const ROUNDING_MARGIN = 1e-3;

/** Generates events in bulk for load and delivery tests, and counts the numbered messages. This is `sim.traffic`. */
export class Traffic {
  readonly #gateway: Gateway;
  readonly #sender: TrafficSender;
  readonly #random: Random;
  #nextGuildIndex = 0;
  #closed = false;

  constructor(gateway: Gateway) {
    this.#gateway = gateway;
    this.#sender = new TrafficSender(gateway.world, gateway.sessions);
    this.#random = new Random(gateway.core.settings.seed, RANDOM_STREAM.trafficMix);
  }

  /** The number of each guild's last message. */
  get sentByGuild(): ReadonlyMap<string, number> {
    return this.#sender.sentByGuild;
  }

  /** Creates an audit for one consumer. It covers all messages that were or will be sent. */
  audit(): Audit {
    return new Audit(this.sentByGuild);
  }

  /** Sends `count` events at once. */
  send(count: number, { mix = { message: 1 }, guildIds, content }: TrafficOptions = {}): void {
    const { world } = this.#gateway;
    const weights = Object.entries(mix === 'realistic' ? REALISTIC : mix) as [TrafficKind, number][];
    const total = weights.reduce((sum, [, weight]) => sum + weight, 0);
    const guilds = guildIds ?? world.guildIds;
    let sent = 0;
    let skipped = 0;
    // If every guild is skipped in a row, no guild can get events, so the loop ends.
    while (sent < count && skipped <= guilds.length) {
      const guildId = guilds[this.#nextGuildIndex % guilds.length] ?? '';
      this.#nextGuildIndex++;
      if (!world.hasGuild(guildId) || world.storedGuild(guildId)?.unavailable) {
        skipped++;
        continue;
      }
      // Pick a kind at random, in proportion to its weight.
      let draw = this.#random.next() * total;
      const chosen = weights.find(([, weight]) => {
        draw -= weight;
        return draw < 0;
      });
      this.#sender.send(chosen?.[0] ?? 'message', guildId, content);
      skipped = 0;
      sent++;
    }
  }

  /** Sends at a rate, by the simulator's clock, whether or not the bot keeps up. */
  start(options: TrafficOptions & { perSecond: number; count?: number }): TrafficRun {
    const { clock } = this.#gateway.core;
    const { perSecond, count = Infinity } = options;
    if (!(perSecond > 0 && perSecond < Infinity)) throw new RangeError('perSecond must be above 0. See also flood().');
    const startedAt = clock.now();
    const run = { sent: 0, stop: (): void => cancel() };
    const sendDue = (): void => {
      const due = Math.min(count, Math.floor(((clock.now() - startedAt) * perSecond) / 1000 + ROUNDING_MARGIN));
      const batch = Math.min(due - run.sent, MAX_EVENTS_PER_TIMER);
      this.send(batch, options);
      run.sent += batch;
      if (run.sent < count) cancel = clock.after(Math.max(MIN_INTERVAL_MS, 1000 / perSecond), sendDue);
    };
    let cancel = clock.after(Math.max(MIN_INTERVAL_MS, 1000 / perSecond), sendDue);
    return run;
  }

  /** Sends as fast as clients read. It pauses while a socket is congested or a session is disconnected. */
  async flood(count: number, options: TrafficOptions = {}): Promise<void> {
    const { sessions } = this.#gateway;
    for (let left = count; left > 0 && !this.#closed; left -= BATCH_SIZE) {
      while (sessions.list().some((session) => !session.connected || session.connection?.sender.congested))
        await sleep(1);
      this.send(Math.min(left, BATCH_SIZE), options);
      await yieldToEventLoop();
    }
  }

  /**
   * Builds and compresses events ahead of time. The sockets send nothing at all until the returned function is called.
   */
  prepare(count: number, options: TrafficOptions = {}): () => void {
    const releases = [...this.#gateway.connections].map(({ sender }) => sender.hold());
    this.send(count, options);
    return () => {
      for (const release of releases) release();
      // A second call must not release the sockets again.
      releases.length = 0;
    };
  }

  close(): void {
    this.#closed = true;
  }
}
