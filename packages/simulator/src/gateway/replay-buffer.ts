import type { Settings } from '../options.ts';
import { Queue } from '../records/queue.ts';

/** One numbered event of a session. */
export interface Dispatch {
  readonly event: string;
  readonly json: string;
  readonly seq: number;
}

export interface ReplayLimits {
  readonly events: number;
  readonly bytes: number;
}

const MIN_EVENTS = 100;

/** How many events a session with this many guilds keeps. */
export const replayEventsFor = ({ replayEvents, replayEventsPerGuild }: Settings, guilds: number): number =>
  Math.min(replayEvents, Math.max(MIN_EVENTS, replayEventsPerGuild * Math.max(1, guilds)));

/** The latest events of a session, which a resume can replay. */
export class ReplayBuffer {
  readonly #dispatches = new Queue<Dispatch>();
  #bytes = 0;
  /** The sequence number of the newest event that can no longer be replayed. */
  #droppedThrough = 0;

  add(dispatch: Dispatch, limits: ReplayLimits): void {
    this.#dispatches.push(dispatch);
    this.#bytes += dispatch.json.length;
    while (this.#dispatches.length > limits.events || this.#bytes > limits.bytes) this.#dropOldest();
  }

  dropThrough(seq: number): void {
    while ((this.#dispatches.at(0)?.seq ?? Infinity) <= seq) this.#dropOldest();
  }

  hasAllAfter(seq: number): boolean {
    return seq >= this.#droppedThrough;
  }

  after(seq: number): Dispatch[] {
    return this.#dispatches.toArray().filter((dispatch) => dispatch.seq > seq);
  }

  #dropOldest(): void {
    const oldest = this.#dispatches.shift();
    if (!oldest) return;
    this.#bytes -= oldest.json.length;
    this.#droppedThrough = oldest.seq;
  }
}
