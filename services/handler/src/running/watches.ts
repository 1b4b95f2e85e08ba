import { Notify } from '@shardyard/async';
import type { Watch, WatchRequest } from '@shardyard/bot';
import type { BrokerDeps, StreamAddress } from '@shardyard/broker';
import { partitionOf } from '@shardyard/protocol';
import type { ReceivedEvent } from '../delivery/received-event.ts';
import { StreamFollower, type Watcher } from './stream-follower.ts';
import { streamName, type WaitCursor } from './wait-cursor.ts';

const MAX_OPEN_WATCHES = 10_000;
const MAX_UNREAD_EVENTS = 1_000;

/**
 * Supplies the events for `waitFor` and `stream`. It reads the streams directly, outside the consumer group. A wait
 * therefore sees events that other instances handle, and continues when partitions move. It also sees an event that is
 * still queued behind the waiting handler.
 */
export class Watches {
  readonly #broker: BrokerDeps;
  readonly #followers = new Map<string, StreamFollower>();
  #openCount = 0;

  constructor(broker: BrokerDeps) {
    this.#broker = broker;
  }

  /**
   * Opens a watch that lasts until it is closed or the signal aborts. Without a cursor, it starts at the present time.
   */
  open({ type, guildId, accepts }: WatchRequest, signal: AbortSignal, cursor?: WaitCursor): Watch {
    signal.throwIfAborted();
    if (this.#openCount >= MAX_OPEN_WATCHES) throw new RangeError('10,000 waits are open. Shorten their timeouts.');
    const { clock, partitions } = this.#broker;
    const changed = new Notify();
    const unread: ReceivedEvent[] = [];
    let failure: { readonly error: unknown } | undefined;
    let isOpen = true;
    const close = (): void => {
      if (!isOpen) return;
      isOpen = false;
      this.#openCount--;
      signal.removeEventListener('abort', close);
      for (const stream of streams) this.#followerOf(stream).remove(watcher);
      changed.notify();
    };
    const watcher: Watcher = {
      type,
      openedAt: clock.now(),
      offer(event) {
        try {
          if (!isOpen || !accepts(event)) return;
          if (unread.length >= MAX_UNREAD_EVENTS)
            throw new RangeError('The loop over a stream fell 1,000 events behind.');
          unread.push(event);
          changed.notify();
        } catch (error) {
          // The module's check threw, or its loop is too slow. `next` throws the error into the module's code.
          failure = { error };
          close();
        }
      },
    };
    const kind = type === 'INTERACTION_CREATE' ? 'interactions' : 'events';
    const partitionsToRead = guildId
      ? [partitionOf(guildId, partitions)]
      : Array.from({ length: partitions }, (_, partition) => partition);
    const streams = partitionsToRead.map((partition): StreamAddress => ({ kind, partition }));
    this.#openCount++;
    signal.addEventListener('abort', close);
    for (const stream of streams) this.#followerOf(stream).add(watcher, cursor?.startIn(stream));

    async function next(timeoutMs: number): Promise<ReceivedEvent | undefined> {
      const deadline = clock.now() + timeoutMs;
      while (isOpen && unread.length === 0 && clock.now() < deadline) await changed.wait(clock, deadline - clock.now());
      const event = signal.aborted ? undefined : unread.shift();
      if (!event && failure) throw failure.error;
      if (!event) return undefined;
      cursor?.advancePast(event);
      return { ...event, redelivered: cursor?.isRedelivery ?? false };
    }
    return { next, close };
  }

  #followerOf(stream: StreamAddress): StreamFollower {
    const follower = this.#followers.get(streamName(stream)) ?? new StreamFollower(this.#broker, stream);
    this.#followers.set(streamName(stream), follower);
    return follower;
  }
}
