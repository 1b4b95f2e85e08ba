import { ManualClock } from '@shardyard/async';
import type { ShardReport } from '@shardyard/protocol';
import { describe, expect, test } from 'vitest';
import { type Circumstances, refusalOf, roomierCount } from '../src/reshard/rules.ts';
import { endingOfClose } from '../src/shard/endings.ts';
import { Reconnects } from '../src/shard/reconnects.ts';
import { BLANK_NOTE, findResumePoint } from '../src/shard/resume-point.ts';

test('each close code leads where Discord says', () => {
  const codes = [1000, 1001, 1006, 4999, ...Array.from({ length: 15 }, (_, index) => 4000 + index)];
  const leadingTo = (next: string) => codes.filter((code) => endingOfClose(code).next === next);
  expect(leadingTo('identify')).toEqual([4003, 4007, 4009]);
  expect(leadingTo('fail')).toEqual([4004, 4010, 4011, 4012, 4013, 4014]);
  expect(endingOfClose(4008).pauseMs).toBe(5_000);
});

describe('reconnecting', () => {
  const dropped = endingOfClose(1006);

  test('is at once the first time, backs off with jitter, alternates URLs, and keeps the session', () => {
    const tries = (random: number) => {
      const reconnects = new Reconnects(new ManualClock(), () => random);
      return Array.from({ length: 9 }, () => ({
        ...reconnects.after(dropped, false, 5),
        main: reconnects.shunsResumeUrl,
      }));
    };
    expect(tries(1).map(({ pauseMs }) => pauseMs)).toEqual([0, 250, 500, 1000, 2000, 4000, 8000, 15_000, 15_000]);
    expect(tries(0)[3]?.pauseMs).toBe(500);
    expect(tries(1).map(({ main }) => Number(main))).toEqual([0, 1, 1, 0, 0, 1, 1, 0, 0]);
    expect(tries(1).some(({ dropsSession }) => dropsSession)).toBe(false);
  });

  test('starts over only after a connection that lasted', async () => {
    const clock = new ManualClock();
    const reconnects = new Reconnects(clock, () => 1);
    const pauseAfter = async (ms: number) => {
      reconnects.markReady();
      await clock.advance(ms);
      return reconnects.after(dropped, true, 5).pauseMs;
    };
    expect([await pauseAfter(10), await pauseAfter(10), await pauseAfter(10), await pauseAfter(5_000)]).toEqual([
      0, 250, 500, 0,
    ]);
  });

  test('spends a fraction of the budget on a shard whose every session dies at once', async () => {
    const clock = new ManualClock();
    const reconnects = new Reconnects(clock, () => 0);
    let identifies = 0;
    for (; clock.now() < 86_400_000; identifies++) {
      reconnects.markReady();
      await clock.advance(1_000 + reconnects.after(endingOfClose(4009), true, 5).pauseMs);
    }
    expect(identifies).toBeLessThan(310);
  });

  test('gives a session up when the same frame is bad three times', () => {
    const reconnects = new Reconnects(new ManualClock(), () => 1);
    const drops = (sequence: number) =>
      reconnects.after({ reason: 'bad-frame', next: 'resume' }, true, sequence).dropsSession;
    expect([1, 2, 3, 3, 3].map(drops)).toEqual([false, false, false, false, true]);
  });
});

describe('the point to resume from', () => {
  const session = { id: 'new', resumeUrl: '', intents: 1, startedAt: 0, base: 1_000 };
  const note = { ...BLANK_NOTE, revision: 2, session };
  const older = JSON.stringify({ ...note, revision: 1, session: { ...session, id: 'old', base: 0 } });
  const marks = (second: { position: number; resumeState: string }) => [
    { partition: 0, position: 1_050, resumeState: JSON.stringify(note) },
    { partition: 1, ...second },
  ];
  const LATE = 600_000;

  test('is the lowest that any partition has, of the newest session', () => {
    expect(findResumePoint(marks({ position: 1_020, resumeState: '' }), LATE)).toEqual({
      note,
      sequence: 20,
      gaps: new Map(),
    });
    expect(findResumePoint(marks({ position: 900, resumeState: older }), 5_000)).toEqual({
      note,
      sequence: 0,
      gaps: new Map(),
    });
  });

  test('leaves a gap where an old session has vanished', () => {
    const emptied = marks({ position: 0, resumeState: '' });
    expect(findResumePoint(emptied, LATE)).toMatchObject({ sequence: 50, gaps: new Map([[1, 1_050]]) });
    const remembered = { ...note, acknowledged: { 0: 1_050, 1: 1_040 } };
    expect(findResumePoint(emptied, LATE, remembered)).toEqual({ note, sequence: 40, gaps: new Map([[1, 1_040]]) });
  });
});

describe('a reshard', () => {
  const plan = { version: 1, live: { generation: 1, count: 160 } };
  const limit = { total: 2_000, remaining: 500, reset_after: 90_000, max_concurrency: 16 };
  const gateway = { shards: [{ guilds: 200_000 } as ShardReport] };
  const usual: Circumstances = { plan, info: { shards: 208, session_start_limit: limit }, gateways: [gateway] };
  const reshard = { to: { generation: 2, count: 320 }, reason: '', stage: 'starting', vacant: [] } as const;

  test.for([
    [0, {}, 'whole number'],
    [160, {}, '160 already'],
    [64, {}, 'do not fit'],
    [200, {}, 'multiple of 16'],
    [480, {}, 'needs 528 identifies'],
    [208, { plan: { ...plan, reshard } }, 'to 320 is running'],
    [208, { gateways: [{ ...gateway, allowedIds: [0, 1] }] }, 'may hold shard 2'],
  ] as const)('to %i is refused', ([count, change, why]) => {
    expect(refusalOf(count, { ...usual, ...change })).toContain(why);
  });

  test('is otherwise allowed, and by itself makes real room', () => {
    expect(refusalOf(208, usual)).toBeUndefined();
    expect([roomierCount(16, 48), roomierCount(16, 17)]).toEqual([48, 32]);
  });
});
