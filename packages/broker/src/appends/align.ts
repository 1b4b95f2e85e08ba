/**
 * What a partition saw during a reshard, in order: the events of the old set, which were appended, those of the new
 * set, which were held back, and two marks. See overlap.ts for what the marks prove.
 */
export type TrailStep =
  | { readonly kind: 'old' | 'new'; readonly subject: string; readonly digest: string; readonly at: number }
  | { readonly kind: 'oldMark' | 'newMark' };

export interface Alignment {
  /** For each held event, whether the old set has not appended it. */
  readonly keep: boolean[];
  /** How many subjects had sequences that did not fit, and were matched by content alone. */
  readonly unaligned: number;
}

interface Sighting {
  readonly digest: string;
  readonly at: number;
  readonly index: number;
}

interface Subject {
  readonly old: Sighting[];
  readonly held: Sighting[];
  /** Old events after the old set's mark, and held events before the new set's: both sets surely got these. */
  oldShared: number;
  heldShared: number;
}

/** Timing is compared on a sample, so that many candidates stay cheap. */
const MOST_SAMPLES = 64;

/** Every length at which the end of `old` equals the start of `held`, by the Knuth-Morris-Pratt border table. */
function overlapLengths({ old, held }: Subject): number[] {
  const text = [...held.map(({ digest }) => digest), '', ...old.map(({ digest }) => digest)];
  const borders = [0];
  for (let at = 1, border = 0; at < text.length; at++) {
    while (border > 0 && text[at] !== text[border]) border = borders[border - 1] ?? 0;
    if (text[at] === text[border]) border++;
    borders.push(border);
  }
  const lengths = [0];
  for (let border = borders.at(-1) ?? 0; border > 0; border = borders[border - 1] ?? 0) lengths.push(border);
  return lengths;
}

/** How far apart in time the two copies of an event arrived, if the overlap has this length. */
function meanSkew({ old, held }: Subject, length: number): number {
  const stride = Math.ceil(length / MOST_SAMPLES);
  let sum = 0;
  for (let at = 0; at < length; at += stride) sum += Math.abs((held[at]?.at ?? 0) - (old.at(at - length)?.at ?? 0));
  return sum / Math.ceil(length / stride);
}

/**
 * The marks bound the overlap's length. More than one length fits only when a guild repeats the same bytes, and
 * nothing else, all through the overlap. Then arrival times decide.
 */
function overlapLength(subject: Subject): number | undefined {
  const { oldShared, heldShared } = subject;
  const fitting = overlapLengths(subject).filter(
    (length) => length >= Math.max(oldShared, heldShared) && length <= oldShared + heldShared,
  );
  if (fitting.length < 2) return fitting[0];
  const skews = fitting.map((length) => meanSkew(subject, length));
  return fitting[skews.indexOf(skews.reduce((least, skew) => Math.min(least, skew)))];
}

/** The held events that each have an equal among the old ones, counting repeats. */
function matchByContent({ old, held }: Subject): Sighting[] {
  const unmatched = new Map<string, number>();
  for (const { digest } of old) unmatched.set(digest, (unmatched.get(digest) ?? 0) + 1);
  return held.filter(({ digest }) => {
    const count = unmatched.get(digest) ?? 0;
    unmatched.set(digest, count - 1);
    return count > 0;
  });
}

/** Finds, guild by guild, where the old set's events end among the new set's. */
export function align(trail: readonly TrailStep[]): Alignment {
  const subjects = new Map<string, Subject>();
  const marks = new Set<string>();
  const keep: boolean[] = [];
  for (const step of trail) {
    if (!('digest' in step)) {
      marks.add(step.kind);
      continue;
    }
    const subject = subjects.get(step.subject) ?? { old: [], held: [], oldShared: 0, heldShared: 0 };
    subjects.set(step.subject, subject);
    const sighting = { digest: step.digest, at: step.at, index: keep.length };
    if (step.kind === 'old') {
      subject.old.push(sighting);
      if (marks.has('oldMark')) subject.oldShared++;
    } else {
      subject.held.push(sighting);
      keep.push(true);
      if (!marks.has('newMark')) subject.heldShared++;
    }
  }
  let unaligned = 0;
  for (const subject of subjects.values()) {
    const length = overlapLength(subject);
    if (length === undefined) unaligned++;
    const doubles = length === undefined ? matchByContent(subject) : subject.held.slice(0, length);
    for (const { index } of doubles) keep[index] = false;
  }
  return { keep, unaligned };
}
