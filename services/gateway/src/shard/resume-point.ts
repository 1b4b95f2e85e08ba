import type { StoredPosition } from '@shardyard/broker';
import { EMPTY_RESUME_STATE, type ResumeState } from './resume-state.ts';

export interface ResumePoint {
  readonly resumeState: ResumeState;
  /** The sequence number to send in Resume. */
  readonly sequence: number;
  /** For each partition that has lost events of this session: the position up to which events are not replayed. */
  readonly gaps: ReadonlyMap<number, number>;
  /** For each partition, the last position that was sent to Redis. Handlers may have seen the events up to it. */
  readonly sent: ResumeState['sent'];
}

/**
 * A partition may have no stored position in the current session. The whole session is then replayed, but only if the
 * session is younger than this. Discord would probably refuse a longer replay and end the session, and handlers would
 * run on old events.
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

  // A position is `session.base` plus a sequence number. So a position below the base is from an earlier session.
  const positionsInSession = stored.map(({ position }) => position).filter((position) => position >= session.base);
  const positions = stored.map(({ partition, position }) => {
    const isInSession = position >= session.base;
    const mayReplayWholeSession = now - session.startedAt < MAX_FULL_REPLAY_AGE_MS;
    if (isInSession || mayReplayWholeSession) return position;
    // Skip to the position that Redis once confirmed for this partition. If that is unknown, follow the others.
    const lowestInSession = positionsInSession.length > 0 ? Math.min(...positionsInSession) : 0;
    const skipTo = acknowledged?.[partition] || lowestInSession;
    // A position below the base means that the partition never had an event of this session, so it lost none.
    if (skipTo >= session.base) gaps.set(partition, skipTo);
    return skipTo;
  });
  return { resumeState, sequence: Math.max(0, Math.min(...positions) - session.base), gaps, sent };
}
