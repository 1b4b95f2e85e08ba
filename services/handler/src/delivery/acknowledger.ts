import type { CancelTimer } from '@shardyard/async';
import type { BrokerDeps, GroupReader } from '@shardyard/broker';
import { logRedisError } from '@shardyard/redis';

/** A crash within this time of a handler's end delivers its event again, marked. */
const GATHER_MS = 20;
const RETRY_MS = 250;

/** Acknowledges finished entries in batches, and goes on trying through an outage. */
export class Acknowledger {
  readonly #link: BrokerDeps;
  readonly #sending = new Set<Promise<void>>();
  #waiting = new Map<GroupReader, string[]>();
  #cancelTimer: CancelTimer | undefined;

  constructor(link: BrokerDeps) {
    this.#link = link;
  }

  add(reader: GroupReader, id: string, delayMs: number = GATHER_MS): void {
    const ids = this.#waiting.get(reader);
    if (ids) ids.push(id);
    else this.#waiting.set(reader, [id]);
    this.#cancelTimer ??= this.#link.clock.after(delayMs, () => void this.flush());
  }

  /** Tries everything once. It never rejects. */
  async flush(): Promise<void> {
    this.#cancelTimer?.();
    this.#cancelTimer = undefined;
    const batches = this.#waiting;
    this.#waiting = new Map();
    for (const [reader, ids] of batches) {
      const sending: Promise<void> = this.#send(reader, ids).then(() => void this.#sending.delete(sending));
      this.#sending.add(sending);
    }
    await Promise.all(this.#sending);
  }

  async #send(reader: GroupReader, ids: readonly string[]): Promise<void> {
    try {
      await reader.acknowledge(ids);
    } catch (error) {
      logRedisError(this.#link, error, 'acknowledging events');
      for (const id of ids) this.add(reader, id, RETRY_MS);
    }
  }
}
