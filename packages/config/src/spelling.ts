import { closest, distance } from 'fastest-levenshtein';

/** The known name that `typed` most likely misspells, if one is close enough. */
export function likelyMeant(typed: string, known: readonly string[]): string | undefined {
  const upper = typed.toUpperCase();
  const best = closest(upper, known);
  return distance(upper, best) <= (upper.length > 8 ? 2 : 1) ? best : undefined;
}
