import { describe, expect, test } from 'vitest';
import { findResumePoint } from '../src/shard/resume-point.ts';
import { EMPTY_RESUME_STATE } from '../src/shard/resume-state.ts';

describe('the point to resume from', () => {
  const session = { id: 'new', resumeUrl: '', intents: 1, startedAt: 0, base: 1_000 };
  const resumeState = { ...EMPTY_RESUME_STATE, revision: 2, session };
  const older = JSON.stringify({ ...resumeState, revision: 1, session: { ...session, id: 'old', base: 0 } });
  const storedWith = (second: { position: number; resumeState: string }) => [
    { partition: 0, position: 1_050, resumeState: JSON.stringify(resumeState) },
    { partition: 1, ...second },
  ];
  const LATE = 600_000;

  test('is the lowest position of the newest session in any partition', () => {
    expect(findResumePoint(storedWith({ position: 1_020, resumeState: '' }), LATE)).toEqual({
      resumeState,
      sequence: 20,
      gaps: new Map(),
    });
    expect(findResumePoint(storedWith({ position: 900, resumeState: older }), 5_000)).toEqual({
      resumeState,
      sequence: 0,
      gaps: new Map(),
    });
  });

  test('leaves a gap in a partition that has lost a session which is too old to replay', () => {
    const emptied = storedWith({ position: 0, resumeState: '' });
    expect(findResumePoint(emptied, LATE)).toMatchObject({ sequence: 50, gaps: new Map([[1, 1_050]]) });
    const inMemory = { ...resumeState, acknowledged: { 0: 1_050, 1: 1_040 } };
    expect(findResumePoint(emptied, LATE, inMemory)).toEqual({
      resumeState,
      sequence: 40,
      gaps: new Map([[1, 1_040]]),
    });
  });
});
