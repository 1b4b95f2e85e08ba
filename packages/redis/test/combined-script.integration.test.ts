import { migrateSlot, startCluster, startRedis, type TestRedis, waitFor } from '@shardyard/harness';
import fc from 'fast-check';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { connectRedis, defineCombinedScript } from '../src/index.ts';

const echo = defineCombinedScript('return function(keys, args) return { { unpack(keys) }, { unpack(args) } } end');
const increment = defineCombinedScript(
  "#!lua flags=allow-cross-slot-keys\nreturn function(keys) return redis.call('INCR', keys[1]) end",
);

const countScripts = async ({ client }) =>
  [...(await client.info('commandstats')).matchAll(/cmdstat_eval(?:sha)?:calls=(\d+)/g)].reduce(
    (sum, [, calls]) => sum + Number(calls),
    0,
  );

let server: TestRedis;
beforeAll(async () => {
  server = await startRedis();
});
afterAll(() => server.close());

test('the calls of one turn are one command, and each gets its own keys and arguments', async () => {
  const text = fc.oneof(fc.string({ unit: 'binary' }), fc.string({ minLength: 120, maxLength: 140 }));
  const argument = fc.oneof(
    text,
    fc.maxSafeInteger(),
    fc.constant('\ud800'),
    text.map((each) => Buffer.from(each)),
  );
  const calls = fc.array(fc.tuple(fc.array(text, { minLength: 1 }), fc.array(argument)), { minLength: 1 });
  const property = fc.asyncProperty(calls, async (all) => {
    const before = await countScripts(server);
    const replies = await Promise.all(all.map(([keys, args]) => echo(server.client, keys, args)));
    expect(replies).toEqual(all.map(([keys, args]) => [keys, args.map((each) => String(each).toWellFormed())]));
    expect(await countScripts(server)).toBe(before + 1);
  });
  await fc.assert(property, { seed: 1, numRuns: 50 });
});

test('a call that fails does not disturb the others', async () => {
  await server.client.set('text', 'no number');
  const outcomes = await Promise.allSettled(['a', 'text', 'a'].map((key) => increment(server.client, [key])));
  expect(outcomes).toMatchObject([
    { value: 1 },
    { reason: { name: 'ReplyError', message: expect.stringMatching(/^ERR value is not an integer/) } },
    { value: 2 },
  ]);
});

test('large calls are spread over several commands, in order', async () => {
  const before = await countScripts(server);
  const counts = await Promise.all([1, 2, 3, 4].map(() => increment(server.client, ['large'], ['x'.repeat(100_000)])));
  expect([counts, (await countScripts(server)) - before]).toEqual([[1, 2, 3, 4], 2]);
});

test('on a Cluster, calls are combined for each node, and one whose slot has moved is repeated alone', async () => {
  const cluster = await startCluster();
  const redis = connectRedis(cluster.url);
  onTestFinished(() => {
    redis.disconnect();
    return cluster.close();
  });
  await waitFor('the Cluster', () => redis.status === 'ready');
  const keys = Array.from({ length: 30 }, (_, index) => `key-${index}`);
  const incrementAll = () => Promise.all(keys.map((key) => increment(redis, [key])));
  expect(await incrementAll()).toEqual(keys.map(() => 1));
  expect(await Promise.all(cluster.masters.map(countScripts))).toEqual([1, 1, 1]);
  for (const key of [keys[0], keys[29]]) await migrateSlot(cluster, key);
  expect(await incrementAll()).toEqual(keys.map(() => 2));
});
