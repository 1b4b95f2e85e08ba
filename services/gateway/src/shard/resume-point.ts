import type { StoredPosition } from '@shardyard/broker';
import { replayLimitOf } from '@shardyard/protocol';
import { CONFIRM_AFTER_MS } from './confirmed-position.ts';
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

/** The rest of Discord's replay is left for the events that happen until the Resume arrives. */
const USABLE_REPLAY_FRACTION = 0.75;

/**
 * Decides where a shard resumes: at the last sequence number that every partition has stored. `inMemory` is this
 * instance's own resume state, which is newer than the stored ones if Redis has lost recent writes.
 *
 * Discord ends the session if a resume asks for more than it has kept. So when Redis has lost more than that, the shard
 * gives up the older events and keeps its session.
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
  const { acknowledged, sent, received = 0, confirmed = 0, ...resumeState } = newest;
  const { session } = resumeState;
  const gaps = new Map<number, number>();
  if (!session) return { resumeState, sequence: 0, gaps, sent };

  // A position is `session.base` plus a sequence number. So a position below the base is from an earlier session.
  const positionsInSession = stored.map(({ position }) => position).filter((position) => position >= session.base);
  const lowestInSession = positionsInSession.length > 0 ? Math.min(...positionsInSession) : 0;
  const replayLimit = Math.floor(USABLE_REPLAY_FRACTION * replayLimitOf(resumeState.guilds));
  const oldestReplayable = Math.max(confirmed, Math.max(received, ...positionsInSession) - replayLimit);
  // Once a session is this old, an earlier holder may have confirmed its first events in a heartbeat.
  const mayReplayWholeSession = now - session.startedAt < CONFIRM_AFTER_MS && oldestReplayable <= session.base;
  const hasLostWrites = stored.some(({ partition, position }) => position < (acknowledged?.[partition] ?? 0));

  const positions = stored.map(({ partition, position }) => {
    if (mayReplayWholeSession) return position;
    // A partition with nothing of this session skips to what Redis once confirmed. If that is unknown, it follows the
    // others.
    const wanted = position >= session.base ? position : acknowledged?.[partition] || lowestInSession;
    // If Redis has lost nothing, the shard asks for all that it needs, because Discord may keep more than we know.
    const resumeAt = hasLostWrites ? Math.max(wanted, oldestReplayable) : wanted;
    // A position below the base means that the partition never had an event of this session, so it lost none.
    if (resumeAt > position && resumeAt >= session.base) gaps.set(partition, resumeAt);
    return resumeAt;
  });
  return { resumeState, sequence: Math.max(0, Math.min(...positions) - session.base), gaps, sent };
}
