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

  // A shard without guilds has a replay of 100 events, of which 75 are used.
  const holder = (received: number, confirmed = 0) => ({
    ...resumeState,
    acknowledged: { 0: 1_050, 1: 1_050 },
    received,
    confirmed,
  });

  test('is the start of a young session only if Discord still has all of it', () => {
    const emptied = storedWith({ position: 0, resumeState: '' });
    expect(findResumePoint(emptied, 5_000, holder(1_075))).toMatchObject({ sequence: 0, gaps: new Map() });
    expect(findResumePoint(emptied, 5_000, holder(1_076))).toMatchObject({ sequence: 50, gaps: new Map([[1, 1_050]]) });
  });

  test('is no further back than Discord replays, after Redis has lost writes', () => {
    const behind = storedWith({ position: 1_010, resumeState: '' });
    const pointFor = (inMemory) => {
      const { sequence, gaps } = findResumePoint(behind, LATE, inMemory);
      return [sequence, Object.fromEntries(gaps)];
    };
    expect(pointFor(holder(1_085))).toEqual([10, {}]);
    expect(pointFor(holder(1_100))).toEqual([25, { 1: 1_025 }]);
    expect(pointFor(holder(1_200))).toEqual([125, { 0: 1_125, 1: 1_125 }]);
    expect(pointFor(holder(1_050, 1_030))).toEqual([30, { 1: 1_030 }]);
  });

  test('gives up nothing if Redis has lost nothing, however far back it is', () => {
    const intact = storedWith({ position: 1_050, resumeState: '' });
    expect(findResumePoint(intact, LATE, holder(9_000))).toMatchObject({ sequence: 50, gaps: new Map() });
  });
});
