import type { StoredPosition } from '@shardyard/broker';

export interface Session {
  readonly id: string;
  readonly resumeUrl: string;
  /** What it was identified with. A resume cannot change that. */
  readonly intents: number;
  /** Unix milliseconds. */
  readonly startedAt: number;
  /** An event's position is this plus its sequence number. */
  readonly base: number;
}

/** What a shard's next holder needs. It is stored in each partition, with the events. */
export interface ShardNote {
  /** Of two notes, the one with the higher revision is the later. */
  readonly revision: number;
  readonly session?: Session | undefined;
  readonly guilds: number;
  readonly guildsLoading: number;
  /** The position up to which those two are counted. */
  readonly countedTo: number;
  /** A digest of the presence that the session has. */
  readonly presence?: string | undefined;
  readonly wantsIdentify?: boolean | undefined;
  /** From a holder whose writes Redis has lost: by partition, the position that Redis had confirmed. */
  readonly acknowledged?: Readonly<Record<number, number>> | undefined;
  /** From the same holder: how far it had sent. Handlers may have had those events. */
  readonly sent?: Readonly<Record<number, number>> | undefined;
}

export const BLANK_NOTE: ShardNote = { revision: 0, guilds: 0, guildsLoading: 0, countedTo: 0 };

export interface ResumePoint {
  readonly note: ShardNote;
  readonly sequence: number;
  /** Partitions that have lost the session, with the position up to which its events are given up. */
  readonly gaps: ReadonlyMap<number, number>;
  readonly sent: ShardNote['sent'];
}

/**
 * A partition with no trace of a session gets all of it again only while the session is this young. Discord keeps no
 * more than a few minutes, a refused resume costs the session, and handlers would run on stale events.
 */
const REPLAY_ALL_WITHIN_MS = 120_000;

/** Resumes from the last sequence number that every partition has. */
export function findResumePoint(
  marks: readonly StoredPosition[],
  now: number,
  remembered: ShardNote = BLANK_NOTE,
): ResumePoint {
  const notes = marks.flatMap((mark) => (mark.resumeState ? [JSON.parse(mark.resumeState) as ShardNote] : []));
  const { acknowledged, sent, ...note } = notes.reduce((a, b) => (b.revision > a.revision ? b : a), remembered);
  const { session } = note;
  const gaps = new Map<number, number>();
  if (!session) return { note, sequence: 0, gaps, sent };

  const traced = marks.map(({ position }) => position).filter((position) => position >= session.base);
  const positions = marks.map(({ partition, position }) => {
    if (position >= session.base || now - session.startedAt < REPLAY_ALL_WITHIN_MS) return position;
    const givenUp = acknowledged?.[partition] || (traced.length > 0 ? Math.min(...traced) : 0);
    // Nothing of this session had been stored there, so nothing of it is lost.
    if (givenUp >= session.base) gaps.set(partition, givenUp);
    return givenUp;
  });
  return { note, sequence: Math.max(0, Math.min(...positions) - session.base), gaps, sent };
}
