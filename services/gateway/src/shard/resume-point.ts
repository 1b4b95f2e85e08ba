import type { StoredPosition } from '@shardyard/broker';
import { EMPTY_RESUME_STATE, type ResumeState } from './resume-state.ts';

export interface ResumePoint {
  readonly resumeState: ResumeState;
  /** The sequence number to send in Resume. */
  readonly sequence: number;
  /** The partitions that have lost the session's events, each with the position up to which they are not replayed. */
  readonly gaps: ReadonlyMap<number, number>;
  readonly sent: ResumeState['sent'];
}

/**
 * If a partition has nothing of a session, the whole session is replayed only while it is younger than this. Discord
 * keeps only a few minutes of events, a refused resume ends the session, and handlers would run on old events.
 */
const MAX_FULL_REPLAY_AGE_MS = 120_000;

/**
 * Decides where a shard resumes: at the last sequence number that every partition has stored. `inMemory` is this
 * instance's own resume state, which is newer than the stored ones if Redis has lost recent writes.
 */
export function findResumePoint(
  stored: readonly StoredPosition[],
  now: number,
  inMemory: ResumeState = EMPTY_RESUME_STATE,
): ResumePoint {
  const storedStates = stored.flatMap((each) =>
    each.resumeState ? [JSON.parse(each.resumeState) as ResumeState] : [],
  );
  const newest = storedStates.reduce((a, b) => (b.revision > a.revision ? b : a), inMemory);
  const { acknowledged, sent, ...resumeState } = newest;
  const { session } = resumeState;
  const gaps = new Map<number, number>();
  if (!session) return { resumeState, sequence: 0, gaps, sent };

  const positionsInSession = stored.map(({ position }) => position).filter((position) => position >= session.base);
  const positions = stored.map(({ partition, position }) => {
    if (position >= session.base || now - session.startedAt < MAX_FULL_REPLAY_AGE_MS) return position;
    const skipTo = acknowledged?.[partition] || (positionsInSession.length > 0 ? Math.min(...positionsInSession) : 0);
    // A position below the base means that the partition never had an event of this session, so it lost none.
    if (skipTo >= session.base) gaps.set(partition, skipTo);
    return skipTo;
  });
  return { resumeState, sequence: Math.max(0, Math.min(...positions) - session.base), gaps, sent };
}
