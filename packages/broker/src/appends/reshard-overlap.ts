import { defineScript, type Script, type ScriptArgument } from '@shardyard/redis';
import type { BrokerDeps } from '../deps.ts';
import { FencedError } from '../fenced-error.ts';
import { LUA_CONSTANTS } from '../lua-constants.ts';
import { align, type EventLogItem } from './align.ts';
import { OverlapStep } from './overlap-step.ts';

export interface ReshardOverlapOptions {
  /** The coordinator's fencing token. */
  readonly token: number;
  readonly oldGeneration: number;
  /** The number of shards in the old generation. */
  readonly oldShardCount: number;
  readonly newGeneration: number;
}

export interface ReleaseResult {
  /** The number of guilds whose duplicate events were found by content alone, and not by order (see align.ts). */
  readonly unaligned: number;
  /** The number of partitions in which Redis had lost the state of the overlap. */
  readonly lostPartitions: number;
}

/** The header of each script says what these mean. */
type Reply = 'ok' | 'more' | 'lost' | 'fenced';

const stepScript = defineScript<Reply>(new URL('../lua/reshard-step.lua', import.meta.url), LUA_CONSTANTS);
const releaseScript = defineScript<Reply>(new URL('../lua/reshard-release.lua', import.meta.url), LUA_CONSTANTS);
const endScript = defineScript<Reply>(new URL('../lua/reshard-end.lua', import.meta.url), LUA_CONSTANTS);

const EVENT_LOG_PAGE_SIZE = 10_000;

/** `BrokerKeys.eventLog` describes the stored text. */
function parseEventLogItem(text: string): EventLogItem {
  const [kind, routingId, digest, arrivalTime] = text.split(' ');
  const isBoundary = digest === undefined;
  if (isBoundary) return { kind } as EventLogItem;
  return { kind, routingId, digest, arrivalTime: Number(arrivalTime) } as EventLogItem;
}

/**
 * Switches every partition from the old set of shards to the new one, without losing or repeating an event. The
 * gateway's reshard coordinator calls it, in the order that overlap-step.ts describes. Each method is safe to repeat,
 * also by the next coordinator. Each throws a `FencedError` if a newer coordinator has taken over.
 */
export class ReshardOverlap {
  readonly #deps: BrokerDeps;
  readonly #options: ReshardOverlapOptions;

  constructor(deps: BrokerDeps, options: ReshardOverlapOptions) {
    this.#deps = deps;
    this.#options = options;
  }

  /**
   * Takes the first step, and deletes any earlier overlap. A vacant shard is an old shard that has no session. The new
   * set's events for its guilds are appended at once.
   */
  async warm(vacantShardIds: readonly number[]): Promise<void> {
    await this.#inEveryPartition((partition) => this.#takeStep(partition, OverlapStep.warm, vacantShardIds));
  }

  /** Takes a later step. Returns false if Redis has lost the previous step in some partition. */
  async step(step: Exclude<OverlapStep, typeof OverlapStep.warm>): Promise<boolean> {
    const replies = await this.#inEveryPartition((partition) => this.#takeStep(partition, step));
    return !replies.includes('lost');
  }

  /** Appends the held events that are not duplicates, and makes the new generation live. */
  async release(): Promise<ReleaseResult> {
    const results = await this.#inEveryPartition((partition) => this.#releasePartition(partition));
    return {
      unaligned: results.reduce((sum, { unaligned }) => sum + unaligned, 0),
      lostPartitions: results.filter(({ wasLost }) => wasLost).length,
    };
  }

  /** Cleans up after a release, or cancels an overlap that has not been frozen. */
  async end(): Promise<void> {
    await this.#inEveryPartition((partition) => this.#run(endScript, partition, [], [this.#options.oldGeneration]));
  }

  #takeStep(partition: number, step: OverlapStep, vacantShardIds: readonly number[] = []): Promise<Reply> {
    const { keys } = this.#deps;
    const { oldGeneration, oldShardCount } = this.#options;
    const args = [
      oldGeneration,
      oldShardCount,
      step,
      keys.appendedChannel('interactions', partition),
      ...vacantShardIds,
    ];
    return this.#run(stepScript, partition, [keys.stream('interactions', partition)], args);
  }

  async #releasePartition(partition: number): Promise<{ unaligned: number; wasLost: boolean }> {
    const { keys } = this.#deps;
    const { keep, unaligned } = align(await this.#readEventLog(partition));
    // The script takes one digit for each held event: 1 to append it, 0 to drop it.
    const keepDigits = keep.map(Number).join('');
    const args = [keys.appendedChannel('events', partition), keepDigits];
    let reply: Reply = 'more';
    while (reply === 'more') {
      reply = await this.#run(releaseScript, partition, [keys.stream('events', partition)], args);
    }
    return { unaligned, wasLost: reply === 'lost' };
  }

  async #readEventLog(partition: number): Promise<EventLogItem[]> {
    const { redis, keys } = this.#deps;
    const items: EventLogItem[] = [];
    while (true) {
      const page = await redis.lrange(keys.eventLog(partition), items.length, items.length + EVENT_LOG_PAGE_SIZE - 1);
      items.push(...page.map(parseEventLogItem));
      if (page.length < EVENT_LOG_PAGE_SIZE) return items;
    }
  }

  /** Waits for all partitions even if one fails, so that a retry never runs at the same time as the earlier attempt. */
  async #inEveryPartition<Result>(work: (partition: number) => Promise<Result>): Promise<Result[]> {
    const attempts = Array.from({ length: this.#deps.partitions }, (_, partition) => work(partition));
    await Promise.allSettled(attempts);
    return Promise.all(attempts);
  }

  /** All three scripts begin with the same four keys and the same two arguments. */
  async #run(
    script: Script<Reply>,
    partition: number,
    moreKeys: readonly string[],
    moreArgs: readonly ScriptArgument[],
  ): Promise<Reply> {
    const { redis, keys } = this.#deps;
    const { token, newGeneration } = this.#options;
    const commonKeys = [
      keys.writers(partition),
      keys.eventLog(partition),
      keys.heldEvents(partition),
      keys.overlap(partition),
    ];
    const reply = await script(redis, [...commonKeys, ...moreKeys], [token, newGeneration, ...moreArgs]);
    if (reply === 'fenced') throw new FencedError(`the reshard of partition ${partition}`);
    return reply;
  }
}
