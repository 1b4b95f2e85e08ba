import { coalesceWrites, inChunks } from '@shardyard/redis';
import type { BrokerDeps } from '../deps.ts';
import { IDS_PER_CALL } from './hand-over.ts';

/** What an earlier holder is still finishing looks like lost acknowledgements too, for some seconds. */
const REPAIR_GAP_MS = 5_000;

/**
 * The entries that one holder has been given and not yet acknowledged. A failover can undo acknowledgements, and
 * those entries would keep the stream from being trimmed, and run again under the next holder.
 */
export class Unacknowledged {
  readonly #link: BrokerDeps;
  readonly #stream: string;
  readonly #group: string;
  readonly #consumer: string;
  readonly #ids = new Set<string>();
  #isRepairDue = false;
  #repairedAt = Number.NEGATIVE_INFINITY;

  constructor(link: BrokerDeps, stream: string, group: string, token: number) {
    this.#link = link;
    this.#stream = stream;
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
    const { redis } = this.#link;
    coalesceWrites(redis);
    for (const chunk of inChunks(ids, IDS_PER_CALL)) {
      await redis.xack(this.#stream, this.#group, ...chunk);
      for (const id of chunk) this.#ids.delete(id);
    }
  }

  /** For when Redis counts more pending entries than we do. Returns false if it is too soon. */
  planRepair(): boolean {
    this.#isRepairDue = this.#link.clock.now() >= this.#repairedAt + REPAIR_GAP_MS;
    return this.#isRepairDue;
  }

  /** If planned, acknowledges again what Redis lists as ours, up to an id, and we have finished. Not during a read. */
  async repair(upTo: string): Promise<void> {
    const { redis, clock } = this.#link;
    if (!this.#isRepairDue) return;
    this.#isRepairDue = false;
    this.#repairedAt = clock.now();
    for (let after: string | undefined = '0-0'; after && after !== upTo; ) {
      const page = await redis.xpending(this.#stream, this.#group, `(${after}`, upTo, IDS_PER_CALL, this.#consumer);
      const ids: string[] = (page as [id: string][]).map(([id]) => id);
      await this.acknowledge(ids.filter((id) => !this.#ids.has(id)));
      after = ids[IDS_PER_CALL - 1];
    }
  }
}
