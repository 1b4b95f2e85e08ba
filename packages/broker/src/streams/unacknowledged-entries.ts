import { inChunks } from '@shardyard/redis';
import type { BrokerDeps } from '../deps.ts';
import { MAX_IDS_PER_CALL } from '../limits.ts';
import { acknowledgeScript } from './group-scripts.ts';

/**
 * An earlier holder may still be finishing some entries. For a few seconds, these look as if Redis had lost their
 * acknowledgements. Without this interval, they would cause a repair (see the class below) at every read.
 */
const MIN_REPAIR_INTERVAL_MS = 5_000;

/**
 * The ids that one `GroupReader` has received and not yet acknowledged.
 *
 * Redis can lose acknowledgements in a failover. Those entries would stay pending, so the stream could not be trimmed
 * and the next holder would run them again. A repair finds them and acknowledges them again.
 */
export class UnacknowledgedEntries {
  readonly #deps: BrokerDeps;
  readonly #streamKey: string;
  readonly #group: string;
  readonly #consumer: string;
  readonly #ids = new Set<string>();
  #isRepairPlanned = false;
  #repairedAt = Number.NEGATIVE_INFINITY;

  constructor(deps: BrokerDeps, streamKey: string, group: string, token: number) {
    this.#deps = deps;
    this.#streamKey = streamKey;
    this.#group = group;
    this.#consumer = String(token);
  }

  get count(): number {
    return this.#ids.size;
  }

  add(id: string): void {
    this.#ids.add(id);
  }

  async acknowledge(ids: readonly string[]): Promise<void> {
    for (const chunk of inChunks(ids, MAX_IDS_PER_CALL)) {
      await acknowledgeScript(this.#deps.redis, [this.#streamKey], [this.#group, ...chunk]);
      for (const id of chunk) this.#ids.delete(id);
    }
  }

  /** Plans a repair and returns true, unless the last repair was too recent. */
  planRepair(): boolean {
    this.#isRepairPlanned = this.#deps.clock.now() >= this.#repairedAt + MIN_REPAIR_INTERVAL_MS;
    return this.#isRepairPlanned;
  }

  /**
   * Acknowledges the entries up to `upToId` that this holder has finished, but that Redis still lists as pending.
   * It must not run during a read, because the entries of that read would look finished.
   */
  async repairIfPlanned(upToId: string): Promise<void> {
    if (!this.#isRepairPlanned) return;
    this.#isRepairPlanned = false;
    this.#repairedAt = this.#deps.clock.now();
    let afterId: string | undefined = '0-0';
    while (afterId && afterId !== upToId) {
      const pendingIds = await this.#readPendingIds(afterId, upToId);
      await this.acknowledge(pendingIds.filter((id) => !this.#ids.has(id)));
      // This is undefined if the page is not full, which ends the loop.
      afterId = pendingIds[MAX_IDS_PER_CALL - 1];
    }
  }

  async #readPendingIds(afterId: string, upToId: string): Promise<string[]> {
    const { redis } = this.#deps;
    const page = await redis.xpending(
      this.#streamKey,
      this.#group,
      `(${afterId}`,
      upToId,
      MAX_IDS_PER_CALL,
      this.#consumer,
    );
    return (page as [id: string][]).map(([id]) => id);
  }
}
