import { ManualClock } from '@shardyard/async';
import { describe, expect, test } from 'vitest';
import { reasonForCloseCode, reasonForInvalidSession } from '../src/shard/close-reason.ts';
import { ReconnectPolicy } from '../src/shard/reconnect-policy.ts';

test('each close code leads to the action that Discord documents', () => {
  const codes = [1000, 1001, 1006, 4999, ...Array.from({ length: 15 }, (_, index) => 4000 + index)];
  const leadingTo = (next: string) => codes.filter((code) => reasonForCloseCode(code).next === next);
  expect(leadingTo('identify')).toEqual([4003, 4007, 4009]);
  expect(leadingTo('fail')).toEqual([4004, 4010, 4011, 4012, 4013, 4014]);
  expect(reasonForCloseCode(4008).pauseMs).toBe(1_000);
});

test('a resume after Invalid Session does not wait, because the replay is short', () => {
  const policy = new ReconnectPolicy(new ManualClock(), () => 1);
  const closeReason = reasonForInvalidSession(true, () => 1);
  expect(policy.nextAttempt(closeReason, true, 5)).toMatchObject({ pauseMs: 0, dropsSession: false });
});

describe('reconnecting', () => {
  const dropped = reasonForCloseCode(1006);

  test('is immediate the first time, backs off with jitter, alternates URLs, and keeps the session', () => {
    const tries = (random: number) => {
      const policy = new ReconnectPolicy(new ManualClock(), () => random);
      return Array.from({ length: 9 }, () => ({
        ...policy.nextAttempt(dropped, false, 5),
        main: policy.usesMainUrl,
      }));
    };
    expect(tries(1).map(({ pauseMs }) => pauseMs)).toEqual([0, 250, 500, 1000, 2000, 4000, 8000, 15_000, 15_000]);
    expect(tries(0)[3]?.pauseMs).toBe(500);
    expect(tries(1).map(({ main }) => Number(main))).toEqual([0, 1, 1, 0, 0, 1, 1, 0, 0]);
    expect(tries(1).some(({ dropsSession }) => dropsSession)).toBe(false);
  });

  test('resets the backoff only after a connection that lasted 5 s', async () => {
    const clock = new ManualClock();
    const policy = new ReconnectPolicy(clock, () => 1);
    const pauseAfter = async (ms: number) => {
      policy.markReady();
      await clock.advance(ms);
      return policy.nextAttempt(dropped, true, 5).pauseMs;
    };
    expect([await pauseAfter(10), await pauseAfter(10), await pauseAfter(10), await pauseAfter(5_000)]).toEqual([
      0, 250, 500, 0,
    ]);
  });

  test('spends a fraction of the budget on a shard whose every session dies at once', async () => {
    const clock = new ManualClock();
    const policy = new ReconnectPolicy(clock, () => 0);
    let identifies = 0;
    for (; clock.now() < 86_400_000; identifies++) {
      policy.markReady();
      await clock.advance(1_000 + policy.nextAttempt(reasonForCloseCode(4009), true, 5).pauseMs);
    }
    expect(identifies).toBeLessThan(310);
  });

  test('drops the session when the same frame is bad three times', () => {
    const policy = new ReconnectPolicy(new ManualClock(), () => 1);
    const drops = (sequence: number) =>
      policy.nextAttempt({ reason: 'bad-frame', next: 'resume' }, true, sequence).dropsSession;
    expect([1, 2, 3, 3, 3].map(drops)).toEqual([false, false, false, false, true]);
  });
});
