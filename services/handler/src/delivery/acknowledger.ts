import type { CancelTimer } from '@shardyard/async';
import type { BrokerDeps, GroupReader } from '@shardyard/broker';
import { logRedisError } from '@shardyard/redis';

/**
 * Under steady traffic, the ids leave with the next read of events. Otherwise they are collected for this long. If the
 * process dies in this time, their events are redelivered.
 */
const BATCH_DELAY_MS = 50;
const RETRY_MS = 250;

/** Acknowledges finished entries (XACK) in batches. If Redis fails, the ids go into the next batch. */
export class Acknowledger {
  readonly #broker: BrokerDeps;
  readonly #sending = new Set<Promise<void>>();
  #idsByReader = new Map<GroupReader, string[]>();
  #cancelTimer: CancelTimer | undefined;

  constructor(broker: BrokerDeps) {
    this.#broker = broker;
  }

  add(reader: GroupReader, id: string, delayMs: number = BATCH_DELAY_MS): void {
    const ids = this.#idsByReader.get(reader);
    if (ids) ids.push(id);
    else this.#idsByReader.set(reader, [id]);
    this.#cancelTimer ??= this.#broker.clock.after(delayMs, () => this.send());
  }

  /** Sends all collected ids now, and waits for every batch that is being sent. It never rejects. */
  async flush(): Promise<void> {
    this.send();
    await Promise.all(this.#sending);
  }

  /** Sends all collected ids now. */
  send(): void {
    if (this.#idsByReader.size === 0) return;
    this.#cancelTimer?.();
    this.#cancelTimer = undefined;
    const batches = this.#idsByReader;
    this.#idsByReader = new Map();
    for (const [reader, ids] of batches) {
      const sending: Promise<void> = this.#send(reader, ids).then(() => {
        this.#sending.delete(sending);
      });
      this.#sending.add(sending);
    }
  }

  async #send(reader: GroupReader, ids: readonly string[]): Promise<void> {
    try {
      await reader.acknowledge(ids);
    } catch (error) {
      logRedisError(this.#broker, error, 'acknowledging events');
      for (const id of ids) this.add(reader, id, RETRY_MS);
    }
  }
}
