// During a reshard, the old and the new set of shards both receive each event. The old set's events are appended, and
// the new set's events are held back. This file finds the held events that are duplicates, for `ReshardOverlap`.
import { OverlapStep } from './overlap-step.ts';

/** An event of the old set, which was appended, or an event of the new set, which was held back. */
interface LoggedEvent {
  readonly kind: 'old' | 'new';
  /** Identifies the event's guild. For an event without a guild, it identifies the channel or user. */
  readonly routingId: string;
  /** A hash of the event's name and payload. */
  readonly digest: string;
  /** When Redis received the event, in Unix microseconds. */
  readonly arrivalTime: number;
}

interface LoggedBoundary {
  readonly kind: typeof OverlapStep.oldBoundary | typeof OverlapStep.newBoundary;
}

/** One item of a partition's event log. overlap-step.ts explains the log and its two boundaries. */
export type EventLogItem = LoggedEvent | LoggedBoundary;

export interface Alignment {
  /** For each held event: true if it must be appended, false if the old set has appended it already. */
  readonly keep: boolean[];
  /** The number of guilds whose two sequences did not fit together. Their events were matched by content alone. */
  readonly unaligned: number;
}

interface SeenEvent {
  readonly digest: string;
  readonly arrivalTime: number;
  /** For a held event: its index among all held events of the partition. */
  readonly heldIndex: number;
}

/** The logged events that have one routing id. */
interface GuildEvents {
  readonly old: SeenEvent[];
  readonly held: SeenEvent[];
  /** The number of old events after the old boundary. It is certain that they were also held. */
  oldAfterBoundary: number;
  /** The number of held events before the new boundary. It is certain that they were also appended. */
  heldBeforeBoundary: number;
}

/** Arrival times are compared for a sample of the events, so that comparing many possible lengths stays cheap. */
const MAX_SAMPLES = 64;

/**
 * Returns every length at which the end of `old` equals the start of `held`, including 0. It uses the table of the
 * Knuth-Morris-Pratt algorithm, in which a "border" is a prefix of the text that is also a suffix.
 */
function matchingLengths({ old, held }: GuildEvents): number[] {
  // No digest is empty, so a match cannot reach across the separator.
  const separator = '';
  const text = [...held.map(({ digest }) => digest), separator, ...old.map(({ digest }) => digest)];
  const borders = [0];
  for (let index = 1, border = 0; index < text.length; index++) {
    while (border > 0 && text[index] !== text[border]) border = borders[border - 1] ?? 0;
    if (text[index] === text[border]) border++;
    borders.push(border);
  }
  const lengths = [0];
  for (let border = borders.at(-1) ?? 0; border > 0; border = borders[border - 1] ?? 0) lengths.push(border);
  return lengths;
}

/** The mean time between the arrivals of an event's two copies, if the first `length` held events are duplicates. */
function meanTimeGap({ old, held }: GuildEvents, length: number): number {
  const stride = Math.ceil(length / MAX_SAMPLES);
  let sum = 0;
  for (let index = 0; index < length; index += stride) {
    const heldTime = held[index]?.arrivalTime ?? 0;
    // A negative index counts from the end, so this is the matching one of the last `length` old events.
    const oldTime = old.at(index - length)?.arrivalTime ?? 0;
    sum += Math.abs(heldTime - oldTime);
  }
  return sum / Math.ceil(length / stride);
}

/**
 * Returns how many of the first held events are duplicates, or undefined if no number fits. The boundaries give a
 * minimum and a maximum. Several numbers fit only if the guild sent nothing but the same bytes, again and again, during
 * the whole overlap. The arrival times decide in that case.
 */
function countDuplicates(guild: GuildEvents): number | undefined {
  const min = Math.max(guild.oldAfterBoundary, guild.heldBeforeBoundary);
  const max = guild.oldAfterBoundary + guild.heldBeforeBoundary;
  const candidates = matchingLengths(guild).filter((length) => length >= min && length <= max);
  if (candidates.length < 2) return candidates[0];
  const gaps = candidates.map((length) => meanTimeGap(guild, length));
  const minGap = gaps.reduce((a, b) => Math.min(a, b));
  return candidates[gaps.indexOf(minGap)];
}

/** Returns the held events that are equal to an old event, in any order. Each old event matches at most one. */
function matchByContent({ old, held }: GuildEvents): SeenEvent[] {
  const unmatchedCounts = new Map<string, number>();
  for (const { digest } of old) unmatchedCounts.set(digest, (unmatchedCounts.get(digest) ?? 0) + 1);
  return held.filter(({ digest }) => {
    const count = unmatchedCounts.get(digest) ?? 0;
    unmatchedCounts.set(digest, count - 1);
    return count > 0;
  });
}

function groupByGuild(eventLog: readonly EventLogItem[]): { guilds: GuildEvents[]; heldCount: number } {
  const guilds = new Map<string, GuildEvents>();
  const passedBoundaries = new Set<LoggedBoundary['kind']>();
  let heldCount = 0;
  for (const item of eventLog) {
    if (!('digest' in item)) {
      passedBoundaries.add(item.kind);
      continue;
    }
    const guild = guilds.get(item.routingId) ?? { old: [], held: [], oldAfterBoundary: 0, heldBeforeBoundary: 0 };
    guilds.set(item.routingId, guild);
    const event = { digest: item.digest, arrivalTime: item.arrivalTime, heldIndex: heldCount };
    if (item.kind === 'old') {
      guild.old.push(event);
      if (passedBoundaries.has(OverlapStep.oldBoundary)) guild.oldAfterBoundary++;
    } else {
      guild.held.push(event);
      heldCount++;
      if (!passedBoundaries.has(OverlapStep.newBoundary)) guild.heldBeforeBoundary++;
    }
  }
  return { guilds: [...guilds.values()], heldCount };
}

/**
 * Decides which of a reshard's held events are duplicates of events that the old set has appended. Two sessions
 * share no event ids, but both receive a guild's events in the same order. So for each guild, the duplicates are at the
 * end of the old events and at the start of the held events.
 */
export function align(eventLog: readonly EventLogItem[]): Alignment {
  const { guilds, heldCount } = groupByGuild(eventLog);
  const keep = new Array<boolean>(heldCount).fill(true);
  let unaligned = 0;
  for (const guild of guilds) {
    const count = countDuplicates(guild);
    if (count === undefined) unaligned++;
    const duplicates = count === undefined ? matchByContent(guild) : guild.held.slice(0, count);
    for (const { heldIndex } of duplicates) keep[heldIndex] = false;
  }
  return { keep, unaligned };
}
