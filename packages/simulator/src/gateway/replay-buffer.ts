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

/**
 * How many events Discord keeps for a session. Its staff gave this formula in 2016, and no newer one is known.
 * @see https://github.com/discord/discord-api-docs/issues/24
 */
export const replayEventsFor = (guilds: number): number => Math.max(100, Math.min(3_500, 75 * guilds));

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
