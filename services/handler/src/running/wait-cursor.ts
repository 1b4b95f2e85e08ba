import { type StreamAddress, timeOfEntry } from '@shardyard/broker';
import type { ReceivedEvent } from '../delivery/received-event.ts';
import { idJustBefore, laterId, type SortableId, toSortableId } from './sortable-id.ts';

/** A name for the stream, for use as a key in a Map. */
export const streamName = ({ kind, partition }: StreamAddress): string => `${kind} ${partition}`;

/**
 * Remembers where a handler's next `waitFor` or `stream` starts to read: after the handler's own event, and after the
 * events that its earlier waits returned. A wait therefore also finds an event that arrived before the wait began,
 * which is common during a backlog or after a restart.
 */
export class WaitCursor {
  /** Whether the handler's own event is redelivered. The events that its waits return are then marked the same way. */
  readonly isRedelivery: boolean;
  readonly #lastIdByStream = new Map<string, SortableId>();
  /** The time of the newest event seen in any stream. Only times, and not ids, can be compared between streams. */
  #latestTimeMs: number | undefined;

  constructor(event: ReceivedEvent) {
    this.isRedelivery = event.redelivered;
    this.advancePast(event);
  }

  advancePast({ id, stream }: ReceivedEvent): void {
    if (!stream) return;
    this.#lastIdByStream.set(streamName(stream), toSortableId(id));
    this.#latestTimeMs = Math.max(this.#latestTimeMs ?? 0, timeOfEntry(id));
  }

  /**
   * The id after which to read. It is undefined until the cursor has seen an entry, as in the replay of a dead letter.
   */
  startIn(stream: StreamAddress): SortableId | undefined {
    if (this.#latestTimeMs === undefined) return undefined;
    const lastId = this.#lastIdByStream.get(streamName(stream));
    const idBeforeLatestTime = idJustBefore(this.#latestTimeMs);
    return lastId === undefined ? idBeforeLatestTime : laterId(lastId, idBeforeLatestTime);
  }
}
