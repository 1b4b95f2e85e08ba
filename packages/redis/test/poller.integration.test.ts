import { ManualClock } from '@shardyard/async';
import { startRedis, waitFor } from '@shardyard/harness';
import { afterAll, expect, onTestFinished, test, vi } from 'vitest';
import { connectRedis, Poller, Subscriptions } from '../src/index.ts';

const redis = await startRedis();
afterAll(() => redis.close());

const INTERVAL_MS = 60_000;

/** Starts a poller that records the value of a key, and waits until it has subscribed and is waiting for a message. */
async function startPoller(channel, options = {}) {
  const clock = new ManualClock();
  const log = { debug: vi.fn(), info: vi.fn(), warn: vi.fn(), error: vi.fn() };
  const subscriptions = new Subscriptions(connectRedis(redis.url), {
    redis: redis.client,
    clock: new ManualClock(),
    log,
  });
  let hasMessage = false;
  const poller = new Poller({ subscriptions, clock, log }, { channels: [channel], doing: 'testing', ...options });
  subscriptions.add(channel, { onMessage: () => (hasMessage = true) });
  await waitFor('the subscription', () => redis.client.publish(channel, 'first'));
  await waitFor('the first message', () => hasMessage);
  const stop = new AbortController();
  const seen = [];
  const poll = async () => {
    const value = await redis.client.get(channel);
    seen.push(value);
    return value === 'done' ? value : undefined;
  };
  const result = poller.run({ poll, intervalMs: () => INTERVAL_MS, signal: stop.signal });
  onTestFinished(() => {
    stop.abort();
    subscriptions.close();
  });
  await waitFor('the first poll', () => seen.length > 0 && clock.pendingTimers === 1);
  return { clock, log, stop, seen, result };
}

test('polls at once, and again when the channel announces a change', async () => {
  const { seen, result } = await startPoller('announced');
  expect(seen[0]).toBeNull();
  await redis.client.set('announced', 'done');
  await redis.client.publish('announced', '');
  expect(await result).toBe('done');
});

test('finds a change that was not announced, once the interval has passed', async () => {
  const { clock, result } = await startPoller('silent');
  await redis.client.set('silent', 'done');
  await clock.advance(INTERVAL_MS);
  expect(await result).toBe('done');
});

test('polls after a reconnect, because a message may have been missed', async () => {
  const { result } = await startPoller('cut');
  await redis.client.set('cut', 'done');
  await redis.client.call('CLIENT', 'KILL', 'TYPE', 'pubsub');
  expect(await result).toBe('done');
});

test('ignores the messages that it does not accept', async () => {
  const accepts = vi.fn((message) => message === 'mine');
  const { seen, result } = await startPoller('filtered', { accepts });
  await redis.client.set('filtered', 'too early');
  await redis.client.publish('filtered', 'other');
  await waitFor('the message', () => accepts.mock.lastCall[0] === 'other');
  await redis.client.set('filtered', 'done');
  await redis.client.publish('filtered', 'mine');
  expect(await result).toBe('done');
  expect(seen).not.toContain('too early');
});

test('logs a poll that Redis refuses, and tries it again after a pause', async () => {
  const { clock, log, result } = await startPoller('refused');
  await redis.client.rpush('refused', 'a list, which GET refuses');
  await redis.client.publish('refused', '');
  await waitFor('the warning', () => log.warn.mock.calls.length > 0);
  expect(log.warn.mock.calls[0]).toMatchObject([{ err: { name: 'ReplyError' } }, expect.stringContaining('testing')]);
  await redis.client.set('refused', 'done');
  await clock.advance(100);
  expect(await result).toBe('done');
});

test('ends without a result, and leaves no timer, when its signal aborts', async () => {
  const { clock, stop, result } = await startPoller('stopped');
  stop.abort();
  expect(await result).toBeUndefined();
  expect(clock.pendingTimers).toBe(0);
});
