// If a guild sends the same bytes again and again, several offsets fit (see offsets.ts). This file chooses between them
// by the times at which the events arrived.
import type { LoggedEvent, Sequence } from './event-log.ts';
import { sharedRange } from './offsets.ts';

/** An event that both sets have logged. The lag is positive if the new set's copy came later. */
interface Sample {
  readonly at: number;
  readonly lagMs: number;
}

/** Only some of the events are compared, so that trying many offsets stays cheap. */
const MAX_SAMPLES = 128;
/** One lag is remembered for each interval of this length. */
const INTERVAL_MS = 100;
/** A measured lag is trusted for this many intervals before and after it. */
const MAX_INTERVALS_AWAY = 25;
/** The trip to Redis moves an arrival by a few milliseconds, so a smaller difference proves nothing. */
const NOISE_MS = 5;
/** An offset is certain if its error is at most this, and if every other one fits this many times worse. */
const MAX_ERROR_MS = 100;
const MIN_ERROR_RATIO = 3;
/** Fewer events than this can have the same gaps between them by chance. */
const MIN_SAMPLES_FOR_GAPS = 5;

function samplesAt(sequence: Sequence, offset: number): Sample[] {
  const { start, end } = sharedRange(sequence, offset);
  const stride = Math.ceil((end - start) / MAX_SAMPLES);
  const samples: Sample[] = [];
  for (let index = start; index < end; index += stride) {
    const at = (sequence.old[index + offset] as LoggedEvent).arrivedAt;
    samples.push({ at, lagMs: (sequence.new[index] as LoggedEvent).arrivedAt - at });
  }
  return samples;
}

/** The lag between each old shard and each new shard over time, as the guilds with a certain offset show it. */
export class MeasuredLags {
  readonly #shardCounts: readonly number[];
  readonly #lagsByShards = new Map<string, Map<number, number>>();

  constructor(oldShardCount: number, newShardCount: number) {
    this.#shardCounts = [oldShardCount, newShardCount];
  }

  add(sequence: Sequence, offset: number): void {
    const shards = this.#shardsOf(sequence);
    const lags = this.#lagsByShards.get(shards) ?? new Map<number, number>();
    this.#lagsByShards.set(shards, lags);
    for (const { at, lagMs } of samplesAt(sequence, offset)) lags.set(Math.floor(at / INTERVAL_MS), lagMs);
  }

  /** How far each sample is from the lag of its two shards at that time. Samples at an unknown time are left out. */
  errorsOf(sequence: Sequence, samples: readonly Sample[]): number[] {
    const lags = this.#lagsByShards.get(this.#shardsOf(sequence));
    if (!lags) return [];
    return samples.flatMap(({ at, lagMs }) => {
      const interval = Math.floor(at / INTERVAL_MS);
      for (let away = 0; away <= MAX_INTERVALS_AWAY; away++) {
        const measured = lags.get(interval - away) ?? lags.get(interval + away);
        if (measured !== undefined) return Math.abs(lagMs - measured);
      }
      return [];
    });
  }

  /** Discord sends events without a guild to shard 0. Their routing id is not positive. */
  #shardsOf({ routingId }: Sequence): string {
    return this.#shardCounts.map((count) => Math.max(0, routingId) % count).join(' ');
  }
}

const mean = (values: readonly number[]): number => values.reduce((sum, value) => sum + value, 0) / values.length;

const differences = (values: readonly number[]): number[] =>
  values.slice(1).map((value, index) => Math.abs(value - (values[index] as number)));

/**
 * At the right offset, the gaps between the events are the same in both sets, whatever the lag is. Changes of the lag
 * can imitate a match, so the error is that of the worst gap.
 */
const gapError = (samples: readonly Sample[]): number => Math.max(0, ...differences(samples.map(({ lagMs }) => lagMs)));

/** Gaps that are all alike prove nothing, because they fit at every offset. */
function hasDistinctGaps(samples: readonly Sample[]): boolean {
  const gaps = differences(samples.map(({ at }) => at));
  return samples.length >= MIN_SAMPLES_FOR_GAPS && mean(differences(gaps)) > MIN_ERROR_RATIO * NOISE_MS;
}

export interface OffsetChoice {
  readonly offset: number;
  readonly isCertain: boolean;
}

/** Chooses one of two or more offsets. */
export function chooseByArrivalTimes(sequence: Sequence, offsets: readonly number[], lags: MeasuredLags): OffsetChoice {
  /** An error of NaN means that an offset cannot be judged in this way. There is then no choice. */
  const chooseBy = (errorOf: (samples: Sample[]) => number): OffsetChoice | undefined => {
    const fits = offsets.map((offset) => ({ offset, error: errorOf(samplesAt(sequence, offset)) }));
    if (fits.some(({ error }) => Number.isNaN(error))) return undefined;
    const [best, second] = fits.sort((a, b) => a.error - b.error);
    if (!best || !second) return undefined;
    const isCertain = best.error <= MAX_ERROR_MS && second.error > MIN_ERROR_RATIO * best.error + NOISE_MS;
    return { offset: best.offset, isCertain };
  };
  const byMeasuredLag = chooseBy((samples) => mean(lags.errorsOf(sequence, samples)));
  if (byMeasuredLag?.isCertain) return byMeasuredLag;
  const byGaps = chooseBy(gapError);
  const isUndisputed = byGaps?.isCertain && (byMeasuredLag ?? byGaps).offset === byGaps.offset;
  if (isUndisputed && hasDistinctGaps(samplesAt(sequence, byGaps.offset))) return byGaps;
  const guess = byMeasuredLag ?? chooseBy((samples) => mean(samples.map(({ lagMs }) => Math.abs(lagMs))));
  return { offset: guess?.offset ?? (offsets[0] as number), isCertain: false };
}
