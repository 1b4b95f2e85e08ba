import { Limiter, ManualClock } from '@shardyard/async';
import type { Presence } from '@shardyard/clients/gateway';
import { expect, test } from 'vitest';
import { CommandQueue } from '../src/commands/command-queue.ts';
import { ShardMovedError } from '../src/commands/shard-moved-error.ts';
import { EMPTY_RESUME_STATE } from '../src/shard/resume-state.ts';

function setUp(times = 100) {
  const clock = new ManualClock();
  const recorder = {
    resumeState: EMPTY_RESUME_STATE,
    updateResumeState(change: object) {
      this.resumeState = { ...this.resumeState, ...change };
    },
  };
  const state = { presence: { status: 'online', activities: [], afk: false, since: null } as Presence };
  const commandQueue = new CommandQueue(clock, recorder, () => state.presence);
  commandQueue.presenceForIdentify();
  const sent: string[] = [];
  const sendLimiter = new Limiter({ times, perMs: 60_000, clock });
  return {
    clock,
    commandQueue,
    sent,
    state,
    connection: { isReady: true, sendLimiter, sendText: (text: string) => void sent.push(text) },
  };
}

test('holds commands until the shard is ready, and sends them in order within the limit', async () => {
  const { clock, commandQueue, sent, connection } = setUp(2);
  const sending = Promise.all(['a', 'b', 'c'].map((text) => commandQueue.send(text, 100_000)));
  await clock.advance(1_000);
  expect(sent).toEqual([]);
  commandQueue.attach(connection);
  await clock.advance(59_999);
  expect(sent).toEqual(['a', 'b']);
  await clock.advance(1);
  await sending;
  expect([sent, clock.pendingTimers]).toEqual([['a', 'b', 'c'], 0]);
});

test('never sends a command that timed out', async () => {
  const { clock, commandQueue, sent, connection } = setUp();
  const refused = expect(commandQueue.send('late', 500)).rejects.toThrow('was not connected');
  await clock.advance(500);
  await refused;
  commandQueue.attach(connection);
  expect(sent).toEqual([]);
});

test('refuses commands beyond its limit, and rejects the queued ones when the shard stops', async () => {
  const { commandQueue, clock } = setUp();
  const waiting = Array.from({ length: 1_000 }, () => commandQueue.send('x', 1_000).catch((error) => error));
  await expect(commandQueue.send('x', 1_000)).rejects.toThrow('1000 commands wait');
  commandQueue.close();
  expect((await Promise.all(waiting)).every((error) => error instanceof ShardMovedError)).toBe(true);
  expect(clock.pendingTimers).toBe(0);
});

test('sends five presences in 20 s, and of the rest only the latest', async () => {
  const { clock, commandQueue, sent, state, connection } = setUp();
  commandQueue.attach(connection);
  for (let since = 1; since <= 9; since++) {
    state.presence = { ...state.presence, since };
    commandQueue.sendPending();
  }
  const shown = () => sent.map((text) => JSON.parse(text).d.since);
  await clock.advance(20_000);
  expect(shown()).toEqual([1, 2, 3, 4, 5]);
  await clock.advance(60_000);
  expect(shown()).toEqual([1, 2, 3, 4, 5, 9]);
});
