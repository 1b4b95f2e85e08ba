import { ManualClock, TICK_MS } from '@shardyard/async';
import { startCluster, startRedis, startRedisRelay, waitFor } from '@shardyard/harness';
import { expect, onTestFinished, test, vi } from 'vitest';
import { connectRedis, Subscriptions } from '../src/index.ts';

const STEP_MS = 250;

async function subscribe(url: string, redis) {
  const clock = new ManualClock();
  const log = { debug: vi.fn(), info: vi.fn(), warn: vi.fn(), error: vi.fn() };
  const connection = connectRedis(url);
  const subscriptions = new Subscriptions(connection, { redis, clock, log });
  onTestFinished(() => subscriptions.close());
  const subscriber = { onMessage: vi.fn(), onListening: vi.fn() };
  subscriptions.add('first', { onMessage: () => {} });
  subscriptions.add('news', subscriber);
  const hears = async (text: string) => {
    await redis.publish('news', text);
    return subscriber.onMessage.mock.lastCall?.[0] === text;
  };
  await waitFor('the subscription', () => hears('before'));
  subscriber.onListening.mockClear();
  /** Moves the clock in small steps, and lets Redis answer after each. */
  const pass = async (ms: number, roundTrip = () => redis.time()) => {
    for (let passedMs = 0; passedMs < ms; passedMs += STEP_MS) {
      await clock.advance(STEP_MS);
      await roundTrip();
    }
  };
  return { connection, log, subscriber, hears, pass };
}

async function startServer() {
  const redis = await startRedis();
  onTestFinished(() => redis.close());
  return redis;
}

test('a deaf connection is replaced within 6 s, and its subscribers are told', async () => {
  const redis = await startServer();
  const relay = await startRedisRelay(redis);
  onTestFinished(() => relay.close());
  const { log, subscriber, hears, pass } = await subscribe(relay.url, redis.client);
  expect(relay.deafenSubscribers()).toBe(1);
  await pass(6_000);
  expect(log.warn.mock.calls).toEqual([[{}, expect.stringContaining('gone silent')]]);
  await waitFor('a message', () => hears('after'));
  expect(subscriber.onListening).toHaveBeenCalled();
});

test('a quiet connection is kept, and costs one command in each tick', async () => {
  const redis = await startServer();
  const { connection, log, subscriber, pass } = await subscribe(redis.url, redis.client);
  await connection.ping();
  await redis.client.config('RESETSTAT');
  await pass(8 * TICK_MS, () => connection.ping());
  expect(await redis.client.info('commandstats')).toContain('cmdstat_subscribe:calls=8,');
  expect([log.warn.mock.calls, subscriber.onListening.mock.calls]).toEqual([[], []]);
});

test('the connection is kept while Redis answers nobody', async () => {
  const redis = await startServer();
  const { log, hears, pass } = await subscribe(redis.url, redis.client);
  redis.signal('SIGSTOP');
  await pass(4 * TICK_MS, async () => {});
  redis.signal('SIGCONT');
  await waitFor('a message', () => hears('after'));
  expect(log.warn).not.toHaveBeenCalled();
});

test('a channel that Redis no longer has for the connection is subscribed again', async () => {
  const redis = await startServer();
  const { connection, subscriber, hears, pass } = await subscribe(redis.url, redis.client);
  await connection.unsubscribe('news');
  await pass(TICK_MS);
  await waitFor('a message', () => hears('after'));
  expect(subscriber.onListening).toHaveBeenCalled();
});

test('in a Cluster, a deaf connection is replaced too', async () => {
  const cluster = await startCluster();
  const redis = connectRedis(cluster.url);
  onTestFinished(() => {
    redis.disconnect();
    return cluster.close();
  });
  const { connection, log, subscriber, hears, pass } = await subscribe(cluster.url, redis);
  // The nodes announce their own addresses, so no relay can stand between. The socket's data is dropped here instead.
  connection.subscriber.getInstance().stream.removeAllListeners('data');
  // The check may ask any node, so each step waits for all of them.
  await pass(6_000, () => Promise.all(redis.nodes().map((node) => node.time())));
  expect(log.warn).toHaveBeenCalledOnce();
  await waitFor('a message', () => hears('after'));
  expect(subscriber.onListening).toHaveBeenCalled();
});
