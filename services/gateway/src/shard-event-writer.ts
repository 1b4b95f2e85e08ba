import { Mutex, pause, runInBackground } from '@shardyard/async';
import type { Broker } from '@shardyard/broker';
import { SHARD_EVENTS_STREAM, type ShardEvents } from '@shardyard/protocol';
import { defineScript, retryRedis } from '@shardyard/redis';

/** This many are kept in Redis, and this many may wait in memory during an outage. */
const MAX_SHARD_EVENTS = 10_000;
const DRAIN_TIMEOUT_MS = 500;

const addScript = defineScript<null>(new URL('./lua/add-shard-event.lua', import.meta.url), { MAX_SHARD_EVENTS });

/** The generation of a shard's set, and the fencing token of the shard's lease. */
interface Holder {
  readonly generation: number;
  readonly token: number;
}

/**
 * Stores the events about this gateway's shards, in order. They have a stream of their own, because the readers of the
 * partitions expect only Discord's events.
 */
export class ShardEventWriter {
  readonly #broker: Broker;
  readonly #writeLock = new Mutex();
  #waitingCount = 0;

  constructor(broker: Broker) {
    this.#broker = broker;
  }

  /** The event is dropped if a later holder of the shard has stored one already. */
  add<Name extends keyof ShardEvents>(name: Name, data: ShardEvents[Name], { generation, token }: Holder): void {
    const broker = this.#broker;
    if (this.#waitingCount >= MAX_SHARD_EVENTS) {
      broker.losses.record('shard-event', 1, `10,000 shard events were waiting for Redis, so a ${name} was dropped.`);
      return;
    }
    this.#waitingCount++;
    const writing = this.#writeLock.runExclusive(async () => {
      await retryRedis(broker, { doing: 'storing a shard event' }, (attempt) =>
        addScript(
          broker.redis,
          [broker.keys.named(SHARD_EVENTS_STREAM), broker.keys.named(`${SHARD_EVENTS_STREAM}:holders`)],
          [name, JSON.stringify(data), attempt > 0 ? 1 : 0, `${generation}:${data.shard}`, token],
        ),
      );
      this.#waitingCount--;
    });
    runInBackground(writing);
  }

  /** Waits a moment for the events that are not stored yet. */
  async drain(): Promise<void> {
    await Promise.race([this.#writeLock.runExclusive(() => {}), pause(this.#broker.clock, DRAIN_TIMEOUT_MS)]);
  }
}
