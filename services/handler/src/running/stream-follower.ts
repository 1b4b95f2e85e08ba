import { runInBackground } from '@shardyard/async';
import { type BrokerDeps, channelsOfStream, readAfter, type StreamAddress } from '@shardyard/broker';
import { Poller } from '@shardyard/redis';
import { parseEntry, type ReceivedEvent } from '../delivery/received-event.ts';
import { idJustBefore, laterId, type SortableId, toEntryId, toSortableId } from './sortable-id.ts';

/** New entries are announced on a channel. The stream is also polled, in case an announcement is lost. */
const POLL_INTERVAL_MS = 1_000;

/** One open `waitFor` or `stream`, as a follower sees it. */
export interface Watcher {
  /** The name of the event that it wants. */
  readonly type: string;
  readonly openedAt: number;
  /** Receives each event of that type. It must not throw. */
  offer(event: ReceivedEvent): void;
}

/**
 * Reads one stream for the watchers of this process, which are its open calls of `waitFor` and `stream`. It stops
 * reading when no watcher is left.
 *
 * Each watcher has a cursor: the id of the last entry that was read for it. The watchers form a queue. Each read starts
 * at the cursor of the first watcher, and also serves every other watcher whose cursor it passes. The served watchers
 * then move to the back of the queue. So a watcher that starts far back in a backlog does not delay the others.
 */
export class StreamFollower {
  readonly #broker: BrokerDeps;
  readonly #stream: StreamAddress;
  /** The Map's order is the queue. A cursor of undefined means the time at which the watcher was opened. */
  readonly #cursors = new Map<Watcher, SortableId | undefined>();
  /** Undefined while the stream is not being read. */
  #poller: Poller | undefined;

  constructor(broker: BrokerDeps, stream: StreamAddress) {
    this.#broker = broker;
    this.#stream = stream;
  }

  add(watcher: Watcher, startAfter: SortableId | undefined): void {
    this.#cursors.set(watcher, startAfter);
    if (this.#poller) this.#poller.wake();
    else this.#startPolling();
  }

  remove(watcher: Watcher): void {
    this.#cursors.delete(watcher);
  }

  #startPolling(): void {
    const channels = channelsOfStream(this.#broker, this.#stream);
    const poller = new Poller(this.#broker, { channels, doing: 'waiting for an event' });
    this.#poller = poller;
    const poll = async (): Promise<'stopped' | undefined> => {
      if (this.#cursors.size > 0) {
        await this.#read();
        return undefined;
      }
      // No await may come between the size check and this line, or a watcher added meanwhile would have no poller.
      this.#poller = undefined;
      poller.close();
      return 'stopped';
    };
    runInBackground(poller.run({ poll, intervalMs: () => POLL_INTERVAL_MS }));
  }

  async #read(): Promise<void> {
    if ([...this.#cursors.values()].includes(undefined)) await this.#setMissingCursors();
    const queue = [...this.#cursors] as [watcher: Watcher, cursor: SortableId][];
    const [, start] = queue[0] ?? [];
    if (!start) return;
    const included = queue.filter(([, cursor]) => cursor >= start);
    const types = [...new Set(included.map(([{ type }]) => type))];
    const { last, more, entries } = await readAfter(this.#broker, this.#stream, toEntryId(start), types);
    for (const entry of entries) {
      const event = parseEntry(entry, this.#stream, false, () => this.#broker.clock.now());
      // The partition's consumer turns a malformed entry into a dead letter.
      if (typeof event === 'string') continue;
      const id = toSortableId(event.id);
      for (const [watcher, cursor] of included) if (watcher.type === event.type && cursor < id) watcher.offer(event);
    }
    const end = toSortableId(last);
    for (const [watcher, cursor] of included) {
      const wasServed = cursor <= end || !more;
      if (!wasServed) continue;
      // Deleting the watcher and setting it again moves it to the back of the queue.
      const isStillOpen = this.#cursors.delete(watcher);
      if (isStillOpen) this.#cursors.set(watcher, laterId(cursor, end));
    }
    if (more || included.length < queue.length) this.#poller?.wake();
  }

  /** Entry ids come from Redis's clock, so the time at which each watcher was opened is converted to that clock. */
  async #setMissingCursors(): Promise<void> {
    const { redis, clock } = this.#broker;
    const [seconds, microseconds] = await redis.time();
    const clockOffsetMs = Number(seconds) * 1000 + Number(microseconds) / 1000 - clock.now();
    for (const [watcher, cursor] of this.#cursors) {
      this.#cursors.set(watcher, cursor ?? idJustBefore(watcher.openedAt + clockOffsetMs));
    }
  }
}
