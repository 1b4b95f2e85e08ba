import type { Json, StoredAnnotation } from '@shardyard/drc';
import type { Draft } from '../writer/draft.ts';

/** A gateway event, as a reducer receives it. */
export interface CacheEvent {
  readonly data: Json;
  /** The JSON that `data` was parsed from. */
  readonly text: string;
  /** When the broker stored the event, in Unix milliseconds. */
  readonly eventTimeMs: number;
  /** The annotation from an earlier attempt to apply this event. Undefined on the first attempt. */
  readonly savedAnnotation: StoredAnnotation | undefined;
}

/**
 * Applies one type of event to a draft of the cache, and returns the event's annotation if it has one. Even an empty
 * annotation is useful: it tells a later attempt that the event has been seen before.
 *
 * A reducer may run several times for one event (see `Snapshot`), so it must change nothing but the draft. Discord
 * describes the events at https://discord.com/developers/docs/events/gateway-events#receive-events
 */
export type Reducer = (draft: Draft, event: CacheEvent) => StoredAnnotation | undefined;
