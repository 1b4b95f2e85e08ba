import { defineScript, type Script, type ScriptArgument } from '@shardyard/redis';
import type { BrokerDeps } from '../deps.ts';
import { FencedError } from '../fenced-error.ts';
import { LUA_CONSTANTS } from '../lua-constants.ts';
import { align, isSettled } from './align.ts';
import { MeasuredLags } from './arrival-times.ts';
import { parseEventLog } from './event-log.ts';
import { MAX_ROUNDS, OverlapStep } from './overlap-step.ts';

export interface ReshardOverlapOptions {
  /** The coordinator's fencing token. */
  readonly token: number;
  readonly oldGeneration: number;
  readonly oldShardCount: number;
  readonly newGeneration: number;
  readonly newShardCount: number;
  /** By default `MAX_OVERLAP_BYTES`. */
  readonly maxBytes?: number;
}

/**
 * - `ready`: the partitions can switch.
 * - `again`: another round is needed.
 * - `lost`: Redis has lost a step, or a gateway of an earlier release wrote events. The overlap must begin again.
 * - `full`: a partition has stored too much.
 */
export type RoundResult = 'ready' | 'again' | 'lost' | 'full';

export interface ReleaseResult {
  /** The number of guilds whose duplicates could only be guessed (see align.ts). */
  readonly unaligned: number;
  /** The number of events that the old set has appended, and that the new set has not received yet. */
  readonly awaited: number;
  /** The number of partitions that have no complete record of the overlap. */
  readonly lostPartitions: number;
}

/**
 * A round fails if one partition has logged and held more than this. A partition stops storing at twice as much. The
 * margin lets a reshard finish that has passed its last round.
 */
export const MAX_OVERLAP_BYTES: number = 128 * 1024 * 1024;

/** The header of each script says what these mean. */
type StepReply = 'ok' | 'lost' | 'full';
type ReleaseReply = 'more' | 'undecided' | 'lost' | [unaligned: number, awaited: number];

const stepScript = defineScript<StepReply | 'fenced'>(
  new URL('../lua/reshard-step.lua', import.meta.url),
  LUA_CONSTANTS,
);
const releaseScript = defineScript<ReleaseReply | 'fenced'>(
  new URL('../lua/reshard-release.lua', import.meta.url),
  LUA_CONSTANTS,
);
const endScript = defineScript<'ok' | 'fenced'>(new URL('../lua/reshard-end.lua', import.meta.url), LUA_CONSTANTS);

const EVENT_LOG_PAGE_SIZE = 10_000;

/**
 * Switches every partition from the old set of shards to the new one, without losing or repeating an event. The
 * gateway's reshard coordinator calls its methods from top to bottom, as overlap-step.ts describes. Each method is safe
 * to repeat, also by the next coordinator. Each throws a `FencedError` if a newer coordinator has taken over.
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
    await this.#takeStep(OverlapStep.warm, vacantShardIds);
  }

  /** Begins the first round. If Redis has lost the step before, `endRound` says so. */
  async compare(): Promise<void> {
    await this.#takeStep(OverlapStep.comparing, [this.#options.maxBytes ?? MAX_OVERLAP_BYTES]);
  }

  /** Rounds are counted from 1. */
  async endRound(round: number): Promise<RoundResult> {
    const replies = await this.#takeStep(OverlapStep.round, [round]);
    if (replies.includes('full')) return 'full';
    if (replies.includes('lost')) return 'lost';
    if (round >= MAX_ROUNDS) return 'ready';
    // One log is read at a time, to limit the memory and the time for which this gateway's shards must wait.
    for (let partition = 0; partition < this.#deps.partitions; partition++) {
      const log = parseEventLog(await this.#readEventLog(partition));
      if (log.hasForeignLines) return 'lost';
      if (!isSettled(log)) return 'again';
    }
    return 'ready';
  }

  /**
   * Switches each partition that has not switched yet, and appends its held events that are not duplicates. Call it
   * again to see `awaited` fall.
   */
  async release(): Promise<ReleaseResult> {
    const readReplies = (): Promise<ReleaseReply[]> => this.#inEveryPartition((partition) => this.#release(partition));
    let replies = await readReplies();
    while (replies.includes('undecided')) {
      await this.#switch(replies.flatMap((reply, partition) => (reply === 'undecided' ? partition : [])));
      replies = await readReplies();
    }
    const counts = replies.filter((reply) => Array.isArray(reply));
    return {
      unaligned: counts.reduce((sum, [unaligned]) => sum + unaligned, 0),
      awaited: counts.reduce((sum, [, awaited]) => sum + awaited, 0),
      lostPartitions: replies.length - counts.length,
    };
  }

  /** Makes the new generation live, and cleans up. */
  finish(): Promise<void> {
    return this.#end(this.#options.newGeneration);
  }

  /** Cleans up an overlap that has not been released. The old generation stays live. */
  cancel(): Promise<void> {
    return this.#end(this.#options.oldGeneration);
  }

  async #end(keptGeneration: number): Promise<void> {
    await this.#inEveryPartition((partition) => this.#run(endScript, partition, [], [keptGeneration]));
  }

  #takeStep(step: OverlapStep, values: readonly number[]): Promise<StepReply[]> {
    const { oldGeneration, oldShardCount } = this.#options;
    const args = [oldGeneration, oldShardCount, step, ...values];
    return this.#inEveryPartition((partition) => this.#run(stepScript, partition, [], args));
  }

  /** A partition that needs measured lags switches last, when all the others have added theirs. */
  async #switch(partitions: readonly number[]): Promise<void> {
    const lags = new MeasuredLags(this.#options.oldShardCount, this.#options.newShardCount);
    const queue = partitions.map((partition) => ({ partition, mayWait: true }));
    for (const { partition, mayWait } of queue) {
      const lines = await this.#readEventLog(partition);
      const { dropCount, duplicates, unaligned, usesArrivalTimes } = align(parseEventLog(lines), lags);
      if (usesArrivalTimes && mayWait) queue.push({ partition, mayWait: false });
      else
        await this.#release(partition, [lines.length, lines.at(-1) ?? '', dropCount, unaligned, duplicates.join(' ')]);
    }
  }

  async #release(partition: number, alignment: readonly ScriptArgument[] = []): Promise<ReleaseReply> {
    const { keys } = this.#deps;
    const streams = [keys.stream('events', partition), keys.stream('interactions', partition)];
    const args = [
      this.#options.oldShardCount,
      keys.appendedChannel('events', partition),
      keys.appendedChannel('interactions', partition),
    ];
    let reply = await this.#run(releaseScript, partition, streams, [...args, ...alignment]);
    while (reply === 'more') reply = await this.#run(releaseScript, partition, streams, args);
    return reply;
  }

  async #readEventLog(partition: number): Promise<string[]> {
    const { redis, keys } = this.#deps;
    const lines: string[] = [];
    while (true) {
      const page = await redis.lrange(keys.eventLog(partition), lines.length, lines.length + EVENT_LOG_PAGE_SIZE - 1);
      lines.push(...page);
      if (page.length < EVENT_LOG_PAGE_SIZE) return lines;
    }
  }

  /** Waits for all partitions even if one fails, so that a retry never runs at the same time as the earlier attempt. */
  async #inEveryPartition<Result>(work: (partition: number) => Promise<Result>): Promise<Result[]> {
    const attempts = Array.from({ length: this.#deps.partitions }, (_, partition) => work(partition));
    await Promise.allSettled(attempts);
    return Promise.all(attempts);
  }

  /** All three scripts begin with the same four keys and the same two arguments. */
  async #run<Reply>(
    script: Script<Reply | 'fenced'>,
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
