import { Notify } from '@shardyard/async';
import type { Watch, WatchRequest } from '@shardyard/bot';
import { type BrokerDeps, readAfter, type StreamAddress } from '@shardyard/broker';
import { partitionOf } from '@shardyard/protocol';
import { logRedisError } from '@shardyard/redis';
import { type Received, receive } from '../delivery/received.ts';
import { type Bookmark, idOf, justBefore, nameOf, type Position, positionOf } from './bookmark.ts';

const MOST_WATCHES = 10_000;
const MOST_UNREAD = 1_000;
/** Writers ring a channel. This catches a ring that was missed, and ends a pause after a failed read. */
const POLL_MS = 1_000;

interface Watcher {
  readonly type: string;
  readonly openedAt: number;
  offer(event: Received): void;
}

/**
 * Follows one stream for as long as anyone watches it. Each read starts where the watcher that has waited longest
 * stands, and serves all that it passes, so one that starts far back in a backlog holds up no other.
 */
class Tail {
  /** Undefined stands for the moment that the watcher was opened. */
  readonly #positions = new Map<Watcher, Position | undefined>();
  readonly #link: BrokerDeps;
  readonly #place: StreamAddress;
  readonly #bell = new Notify();
  #isFollowing = false;

  constructor(link: BrokerDeps, place: StreamAddress) {
    this.#link = link;
    this.#place = place;
  }

  add(watcher: Watcher, start: Position | undefined): void {
    this.#positions.set(watcher, start);
    this.#bell.notify();
    if (!this.#isFollowing) void this.#follow();
  }

  remove(watcher: Watcher): void {
    this.#positions.delete(watcher);
  }

  async #follow(): Promise<void> {
    const { keys, subscriptions, clock } = this.#link;
    const { kind, partition } = this.#place;
    const ring = (): void => this.#bell.notify();
    const channel = kind === 'events' ? keys.appliedChannel(partition) : keys.appendedChannel(kind, partition);
    const unsubscribe = subscriptions.add(channel, { onMessage: ring, onListening: ring });
    this.#isFollowing = true;
    while (true) {
      await this.#bell.wait(clock, POLL_MS);
      if (this.#positions.size === 0) break;
      await this.#read().catch((error) => logRedisError(this.#link, error, 'waiting for an event'));
    }
    this.#isFollowing = false;
    unsubscribe();
  }

  async #read(): Promise<void> {
    const { redis, clock } = this.#link;
    if ([...this.#positions.values()].includes(undefined)) {
      const [seconds, micros] = await redis.time();
      const offsetMs = Number(seconds) * 1000 + Number(micros) / 1000 - clock.now();
      for (const [watcher, position] of this.#positions) {
        this.#positions.set(watcher, position ?? justBefore(watcher.openedAt + offsetMs));
      }
    }
    const all = [...this.#positions] as [Watcher, Position][];
    const from = all[0]?.[1];
    if (!from) return;
    const reading = all.filter(([, position]) => position >= from);
    const types = [...new Set(reading.map(([{ type }]) => type))];
    const { last, more, entries } = await readAfter(this.#link, this.#place, idOf(from), types);
    for (const noted of entries) {
      const event = receive(noted, this.#place, false, () => clock.now());
      if (typeof event === 'string') continue;
      const at = positionOf(event.id);
      for (const [watcher, position] of reading) if (watcher.type === event.type && position < at) watcher.offer(event);
    }
    const end = positionOf(last);
    for (const [watcher, position] of reading) {
      const isServed = position <= end || !more;
      // Putting it back also puts it last.
      if (isServed && this.#positions.delete(watcher)) this.#positions.set(watcher, [position, end].sort()[1]);
    }
    if (more || reading.length < all.length) this.#bell.notify();
  }
}

/**
 * Serves `waitFor` by looking at the streams directly. So a wait sees events that other replicas handle, survives a
 * rebalance, and cannot be stuck in a queue behind the handler that waits.
 */
export class Watches {
  readonly #link: BrokerDeps;
  readonly #tails = new Map<string, Tail>();
  #open = 0;

  constructor(link: BrokerDeps) {
    this.#link = link;
  }

  open({ type, guildId, accepts }: WatchRequest, signal: AbortSignal, bookmark?: Bookmark): Watch {
    signal.throwIfAborted();
    if (this.#open >= MOST_WATCHES) throw new RangeError('10,000 waits are open. Shorten their timeouts.');
    const { clock, partitions } = this.#link;
    const bell = new Notify();
    const unread: Received[] = [];
    let failure: { readonly error: unknown } | undefined;
    let isOpen = true;
    const close = (): void => {
      if (!isOpen) return;
      isOpen = false;
      this.#open--;
      signal.removeEventListener('abort', close);
      for (const place of places) this.#tailOf(place).remove(watcher);
      bell.notify();
    };
    const watcher: Watcher = {
      type,
      openedAt: clock.now(),
      offer(event) {
        try {
          if (!isOpen || !accepts(event)) return;
          if (unread.length >= MOST_UNREAD) throw new RangeError('The loop over a stream fell 1,000 events behind.');
          unread.push(event);
          bell.notify();
        } catch (error) {
          failure = { error };
          close();
        }
      },
    };
    const kind = type === 'INTERACTION_CREATE' ? 'interactions' : 'events';
    const numbers = guildId ? [partitionOf(guildId, partitions)] : Array.from({ length: partitions }, (_, at) => at);
    const places = numbers.map((partition): StreamAddress => ({ kind, partition }));
    this.#open++;
    signal.addEventListener('abort', close);
    for (const place of places) this.#tailOf(place).add(watcher, bookmark?.startIn(place));

    async function next(timeoutMs: number): Promise<Received | undefined> {
      const until = clock.now() + timeoutMs;
      while (isOpen && unread.length === 0 && clock.now() < until) await bell.wait(clock, until - clock.now());
      const event = signal.aborted ? undefined : unread.shift();
      if (!event && failure) throw failure.error;
      if (event) bookmark?.pass(event);
      return event && { ...event, redelivered: bookmark?.isRedelivery ?? false };
    }
    return { next, close };
  }

  #tailOf(place: StreamAddress): Tail {
    const tail = this.#tails.get(nameOf(place)) ?? new Tail(this.#link, place);
    this.#tails.set(nameOf(place), tail);
    return tail;
  }
}
