// Two sessions share no event ids, but both receive a guild's events in the same order. So one number aligns them: the
// offset, at which `new[index]` is the same event as `old[index + offset]`. It is positive if the old set was behind
// when the log began, and negative if the new set was. This file finds the offsets that are possible.
import { DigestPrefix, type LoggedEvent, type Sequence } from './event-log.ts';
import { LAG_ROUNDS } from './overlap-step.ts';

/** The indexes in `new` of the events that both sets have logged. `end` is not included. */
export function sharedRange(sequence: Sequence, offset: number): { start: number; end: number } {
  return { start: Math.max(0, -offset), end: Math.min(sequence.new.length, sequence.old.length - offset) };
}

function countThroughRound(events: readonly LoggedEvent[], lastRound: number): number {
  const firstLater = events.findIndex(({ round }) => round > lastRound);
  return firstLater < 0 ? events.length : firstLater;
}

/** What one set had at the end of a round, the other had `LAG_ROUNDS` later. Round -1 is the time before the log. */
function offsetLimits(sequence: Sequence, rounds: number): { min: number; max: number } {
  let min = -sequence.new.length;
  let max = sequence.old.length;
  for (let round = -1; round + LAG_ROUNDS < rounds; round++) {
    const later = round + LAG_ROUNDS;
    min = Math.max(min, countThroughRound(sequence.old, round) - countThroughRound(sequence.new, later));
    max = Math.min(max, countThroughRound(sequence.old, later) - countThroughRound(sequence.new, round));
  }
  return { min, max };
}

/**
 * For each index of `events`, returns how many events from there on equal the start of `pattern`. This is the
 * Z algorithm, which takes linear time even if all events are equal.
 */
function matchLengths(pattern: readonly LoggedEvent[], events: readonly LoggedEvent[]): number[] {
  // No digest is empty, so a match cannot reach across the separator.
  const text = [...pattern.map(({ digest }) => digest), '', ...events.map(({ digest }) => digest)];
  const lengths = [0];
  // `left` and `right` are the ends of the match that reaches furthest so far.
  for (let index = 1, left = 0, right = 0; index < text.length; index++) {
    let length = index < right ? Math.min(right - index, lengths[index - left] ?? 0) : 0;
    while (index + length < text.length && text[length] === text[index + length]) length++;
    if (index + length > right) [left, right] = [index, index + length];
    lengths.push(length);
  }
  return lengths.slice(pattern.length + 1);
}

/** A message or an interaction has an id of its own, so two such events with one digest are the same event. */
function offsetById(sequence: Sequence): number | undefined {
  const hasId = ({ digest }: LoggedEvent): boolean =>
    digest.startsWith(DigestPrefix.message) || digest.startsWith(DigestPrefix.interaction);
  const oldIndexes = new Map(sequence.old.map(({ digest }, index) => [digest, index]));
  const index = sequence.new.findIndex((event) => hasId(event) && oldIndexes.has(event.digest));
  if (index < 0) return undefined;
  const isSame = ({ digest }: LoggedEvent): boolean => digest === sequence.new[index]?.digest;
  // Discord may send an event twice. Such an event does not say which copies belong together.
  if (sequence.old.filter(isSame).length > 1 || sequence.new.filter(isSame).length > 1) return undefined;
  return sequence.old.findIndex(isSame) - index;
}

/** Returns each offset at which the two sets' events are equal, and at which neither set lags too far. */
export function possibleOffsets(sequence: Sequence, rounds: number): number[] {
  const { min, max } = offsetLimits(sequence, rounds);
  const matchesInOld = matchLengths(sequence.new, sequence.old);
  const matchesInNew = matchLengths(sequence.old, sequence.new);
  const offsets: number[] = [];
  for (let offset = min; offset <= max; offset++) {
    const { start, end } = sharedRange(sequence, offset);
    const matching = (offset >= 0 ? matchesInOld[offset] : matchesInNew[-offset]) ?? 0;
    if (matching >= end - start) offsets.push(offset);
  }
  const byId = offsets.length > 1 ? offsetById(sequence) : undefined;
  return byId === undefined ? offsets : offsets.filter((offset) => offset === byId);
}
