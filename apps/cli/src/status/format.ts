const UNITS = [
  ['d', 86_400_000],
  ['h', 3_600_000],
  ['min', 60_000],
  ['s', 1_000],
] as const;

export function duration(ms: number): string {
  const [unit, size] = UNITS.find(([, length]) => ms >= 2 * length) ?? ['ms', 1];
  return `${Math.max(0, Math.round(ms / size))} ${unit}`;
}

export const number = (value: number): string => value.toLocaleString('en-US');

/** Ascending ids as `0-3, 7`. */
export function ranges(ids: readonly number[]): string {
  const starts = ids.filter((id, at) => ids[at - 1] !== id - 1);
  const ends = ids.filter((id, at) => ids[at + 1] !== id + 1);
  return starts.map((start, at) => (start === ends[at] ? start : `${start}-${ends[at]}`)).join(', ');
}

export function groupBy<Item>(items: readonly Item[], keyOf: (item: Item) => string): [string, Item[]][] {
  const groups = new Map<string, Item[]>();
  for (const item of items) {
    const key = keyOf(item);
    if (!groups.get(key)?.push(item)) groups.set(key, [item]);
  }
  return [...groups];
}
