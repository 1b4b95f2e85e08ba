import { Limiter, ManualClock } from '@shardyard/async';
import type { Presence } from '@shardyard/clients/gateway';
import { expect, test } from 'vitest';
import { Outbox, ShardMovedError } from '../src/commands/outbox.ts';
import { BLANK_NOTE } from '../src/shard/resume-point.ts';

function setUp(times = 100) {
  const clock = new ManualClock();
  const journal = {
    note: BLANK_NOTE,
    revise(change: object) {
      this.note = { ...this.note, ...change };
    },
  };
  const state = { presence: { status: 'online', activities: [], afk: false, since: null } as Presence };
  const outbox = new Outbox(clock, journal, () => state.presence);
  outbox.presenceForIdentify();
  const sent: string[] = [];
  const sendLimiter = new Limiter({ times, perMs: 60_000, clock });
  return {
    clock,
    outbox,
    sent,
    state,
    line: { isReady: true, sendLimiter, sendText: (text: string) => void sent.push(text) },
  };
}

test('holds commands until the shard is ready, and sends them in order within the limit', async () => {
  const { clock, outbox, sent, line } = setUp(2);
  const sending = Promise.all(['a', 'b', 'c'].map((text) => outbox.send(text, 100_000)));
  await clock.advance(1_000);
  expect(sent).toEqual([]);
  outbox.attach(line);
  await clock.advance(59_999);
  expect(sent).toEqual(['a', 'b']);
  await clock.advance(1);
  await sending;
  expect([sent, clock.pendingTimers]).toEqual([['a', 'b', 'c'], 0]);
});

test('never sends a command that timed out', async () => {
  const { clock, outbox, sent, line } = setUp();
  const refused = expect(outbox.send('late', 500)).rejects.toThrow('was not connected');
  await clock.advance(500);
  await refused;
  outbox.attach(line);
  expect(sent).toEqual([]);
});

test('is bounded, and settles every command when the shard leaves', async () => {
  const { outbox, clock } = setUp();
  const waiting = Array.from({ length: 1_000 }, () => outbox.send('x', 1_000).catch((error) => error));
  await expect(outbox.send('x', 1_000)).rejects.toThrow('1000 commands wait');
  outbox.close();
  expect((await Promise.all(waiting)).every((error) => error instanceof ShardMovedError)).toBe(true);
  expect(clock.pendingTimers).toBe(0);
});

test('sends five presences in 20 s, and of the rest only the latest', async () => {
  const { clock, outbox, sent, state, line } = setUp();
  outbox.attach(line);
  for (let since = 1; since <= 9; since++) {
    state.presence = { ...state.presence, since };
    outbox.pump();
  }
  const shown = () => sent.map((text) => JSON.parse(text).d.since);
  await clock.advance(20_000);
  expect(shown()).toEqual([1, 2, 3, 4, 5]);
  await clock.advance(60_000);
  expect(shown()).toEqual([1, 2, 3, 4, 5, 9]);
});
