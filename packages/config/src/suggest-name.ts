import { closest, distance } from 'fastest-levenshtein';

/** A name up to this length may have one wrong letter. A longer name may have two. */
const MAX_SHORT_NAME_LENGTH = 8;

/** Returns the known name that `typed` probably misspells, if one is close enough. Known names are in upper case. */
export function suggestName(typed: string, known: readonly string[]): string | undefined {
  const upper = typed.toUpperCase();
  const best = closest(upper, known);
  const maxDistance = upper.length > MAX_SHORT_NAME_LENGTH ? 2 : 1;
  return distance(upper, best) <= maxDistance ? best : undefined;
}
