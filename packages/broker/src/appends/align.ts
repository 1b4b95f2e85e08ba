// During a reshard, the old and the new set of shards both receive each event. This file finds the new set's events
// that the old set has appended already, for `ReshardOverlap`.
import { chooseByArrivalTimes, type MeasuredLags } from './arrival-times.ts';
import type { EventLog, LoggedEvent, Sequence } from './event-log.ts';
import { possibleOffsets, sharedRange } from './offsets.ts';
import { LAG_ROUNDS } from './overlap-step.ts';

export interface Alignment {
  /** This many held events, from the start of the list, are all duplicates. */
  readonly dropCount: number;
  /** The digests of the other duplicates. Each is among the remaining held events, or has yet to reach the new set. */
  readonly duplicates: readonly string[];
  /** The number of sequences for which this is only a guess. */
  readonly unaligned: number;
  /** Whether a sequence had several possible offsets, so that more measured lags could change the result. */
  readonly usesArrivalTimes: boolean;
}

/** The duplicates of one sequence. */
interface Duplicates {
  readonly held: readonly LoggedEvent[];
  /** The old set's events that the new set has not received yet. */
  readonly coming: readonly LoggedEvent[];
}

const duplicatesAt = (sequence: Sequence, offset: number): Duplicates => ({
  held: sequence.new.slice(0, sequence.old.length - offset),
  coming: sequence.old.slice(sequence.new.length + offset),
});

/**
 * The best guess when no offset fits. Each held event is paired with an equal old event, in any order. Held events
 * before the first pair are taken to be older than the log. Other held events are kept, because a repeat does less harm
 * than a loss.
 */
function duplicatesByContent(sequence: Sequence): Duplicates {
  const oldIndexes = new Map<string, number[]>();
  for (const [index, { digest }] of [...sequence.old.entries()].reverse()) {
    const indexes = oldIndexes.get(digest) ?? [];
    oldIndexes.set(digest, indexes);
    indexes.push(index);
  }
  const firstPaired = sequence.new.findIndex(({ digest }) => oldIndexes.has(digest));
  let lastPairedOld = -1;
  const held = sequence.new.filter(({ digest }, index) => {
    const oldIndex = oldIndexes.get(digest)?.pop();
    lastPairedOld = Math.max(lastPairedOld, oldIndex ?? -1);
    return oldIndex !== undefined || index < firstPaired;
  });
  return { held, coming: sequence.old.slice(lastPairedOld + 1) };
}

/** Whether every sequence has exactly one possible offset, so that more rounds are not needed. */
export function isSettled({ sequences, rounds }: EventLog): boolean {
  if (rounds < LAG_ROUNDS) return false;
  return sequences.every((sequence) => {
    const [offset, ...others] = possibleOffsets(sequence, rounds);
    if (offset === undefined || others.length > 0) return false;
    // In a short log, sets that lag too far look like sets that have no event in common yet. A longer log shows it.
    const { start, end } = sharedRange(sequence, offset);
    return offset === 0 || end > start || rounds >= 2 * LAG_ROUNDS;
  });
}

/** Finds the duplicates in one partition's log. It adds the lags that it sees to `lags`, for the other partitions. */
export function align(log: EventLog, lags: MeasuredLags): Alignment {
  const candidates = log.sequences.map((sequence) => ({ sequence, offsets: possibleOffsets(sequence, log.rounds) }));
  for (const { sequence, offsets } of candidates) if (offsets.length === 1) lags.add(sequence, offsets[0] as number);

  // The log is too short only if Redis has lost its end.
  let unaligned = log.hasForeignLines || log.rounds < LAG_ROUNDS ? 1 : 0;
  const found = candidates.map(({ sequence, offsets }) => {
    const { offset, isCertain } =
      offsets.length > 1
        ? chooseByArrivalTimes(sequence, offsets, lags)
        : { offset: offsets[0], isCertain: offsets.length === 1 };
    if (!isCertain) unaligned++;
    return offset === undefined ? duplicatesByContent(sequence) : duplicatesAt(sequence, offset);
  });

  const heldDuplicates = new Set(found.flatMap(({ held }) => held));
  const firstKept = log.held.findIndex((event) => !heldDuplicates.has(event));
  const dropCount = firstKept < 0 ? log.held.length : firstKept;
  const duplicates = [
    ...log.held.slice(dropCount).filter((event) => heldDuplicates.has(event)),
    ...found.flatMap(({ coming }) => coming),
  ];
  return {
    dropCount,
    duplicates: duplicates.map(({ digest }) => digest),
    unaligned,
    usesArrivalTimes: candidates.some(({ offsets }) => offsets.length > 1),
  };
}
