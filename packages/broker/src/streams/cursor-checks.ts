import { type Clock, TICK_MS } from '@shardyard/async';

/**
 * Most reads take a group's cursor from a copy (lua/lib/cursor-copies.lua). This makes the first read, and then about one
 * in each tick, look at the group itself. So a change that another program makes to the group is noticed.
 */
export class CursorChecks {
  readonly #clock: Clock;
  #dueAt = Number.NEGATIVE_INFINITY;

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  /** Runs a read. Its argument is 1 if the script must check the group. A check that fails is still due afterwards. */
  async read<Reply>(runScript: (mustCheck: 0 | 1) => Promise<Reply>): Promise<Reply> {
    const now = this.#clock.now();
    if (now < this.#dueAt) return runScript(0);
    const reply = await runScript(1);
    this.#dueAt = now + TICK_MS;
    return reply;
  }
}
