import { startRedis } from '@shardyard/harness';
import { test } from '@shardyard/harness/broker-fixtures';
import { expect } from 'vitest';
import { checkPartitionCount } from '../../broker/src/index.ts';

async function connectPair(connect, options) {
  const [caller, target] = [connect(), connect(options)];
  await target.calls.whenListening();
  return { caller, target, call: (...args) => caller.calls.call(target.instance.id, ...args) };
}

test('a call returns what the other instance answers, with secrets hidden', async ({ connect }) => {
  const { target, call } = await connectPair(connect, { redact: (text) => text.replaceAll('hunter2', '***') });
  target.calls.answer('greet', async ({ name }) => ({ said: [`hello ${name}`] }));
  expect(await call('greet', { name: 'hunter2' })).toEqual({ said: ['hello ***'] });
});

test('each way in which a call can fail has its own kind of failure', async ({ connect }) => {
  const { caller, target, call } = await connectPair(connect);
  target.calls.answer('throw', () => Promise.reject(new Error('no')));
  target.calls.answer('hang', () => new Promise(() => {}));
  target.calls.answer('flood', () => 'x'.repeat(5_000_000));
  await expect(call('throw')).rejects.toMatchObject({ failure: 'threw', message: 'no' });
  await expect(call('hang', null, 50)).rejects.toMatchObject({ failure: 'timeout' });
  await expect(call('flood')).rejects.toMatchObject({ failure: 'too-large' });
  await expect(call('missing')).rejects.toMatchObject({ failure: 'unknown-name' });
  await expect(caller.calls.call('nobody', 'any')).rejects.toMatchObject({ failure: 'unreachable' });
});

test('instances are listed while they run, and can all be called', async ({ connect }) => {
  const brokers = [connect(), connect()];
  for (const broker of brokers) broker.announce();
  brokers[1].calls.answer('name', () => 'second');
  await expect.poll(() => brokers[0].instances()).toHaveLength(2);
  const outcomes = await brokers[0].calls.callEach(
    brokers.map(({ instance }) => instance),
    'name',
  );
  expect(outcomes).toMatchObject([{ ok: false }, { ok: true, value: 'second' }]);
  await brokers[1].close();
  expect(await brokers[0].instances()).toEqual([brokers[0].instance]);
});

test('calls work again, and losses are counted, after Redis restarts', async ({ connect, onTestFinished }) => {
  const redis = await startRedis();
  onTestFinished(() => redis.close());
  const { target, call } = await connectPair((options) => connect({ url: redis.url, ...options }));
  target.calls.answer('ping', () => 'pong');
  await redis.kill();
  for (const count of [1, 2, 4]) target.losses.record('test-drop', count, `Dropped ${count}.`);
  await redis.start();
  await expect.poll(() => call('ping')).toBe('pong');
  await expect.poll(() => target.losses.read()).toMatchObject([{ count: 7, lastReason: 'Dropped 4.' }]);
  expect(await target.losses.clear()).toMatchObject([{ count: 7 }]);
  expect(await target.losses.read()).toEqual([]);
});

test('a partition count that differs from the recorded one is refused', async ({ connect }) => {
  await checkPartitionCount(connect());
  await expect(checkPartitionCount(connect({ partitions: 8 }))).rejects.toThrow(/BROKER_PARTITIONS is 8.*Set it to 16/);
});
