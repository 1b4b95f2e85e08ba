// Formats values for the sentences and tables of `shardyard status`.

const MS_PER_UNIT = [
  ['d', 86_400_000],
  ['h', 3_600_000],
  ['min', 60_000],
  ['s', 1_000],
] as const;

/** Uses the largest unit that fits at least twice: 90,000 ms is `90 s`, and 7,200,000 ms is `2 h`. */
export function formatDuration(ms: number): string {
  const [unit, unitMs] = MS_PER_UNIT.find(([, lengthMs]) => ms >= 2 * lengthMs) ?? ['ms', 1];
  return `${Math.max(0, Math.round(ms / unitMs))} ${unit}`;
}

export const formatNumber = (value: number): string => value.toLocaleString('en-US');

/** Formats ascending ids as ranges, such as `0-3, 7`. */
export function formatRanges(ids: readonly number[]): string {
  // A range starts at an id whose predecessor is missing, and ends at an id whose successor is missing.
  const starts = ids.filter((id, index) => ids[index - 1] !== id - 1);
  const ends = ids.filter((id, index) => ids[index + 1] !== id + 1);
  return starts.map((start, index) => (start === ends[index] ? start : `${start}-${ends[index]}`)).join(', ');
}
