import { connectBroker, interceptScripts, startRedis } from '@shardyard/harness';
import { expect, onTestFinished, test } from 'vitest';
import { DeadLetters } from '../src/dead-letters.ts';

test('a letter is counted before it is stored, and stored once though the reply is lost', async () => {
  const server = await startRedis();
  const broker = connectBroker(server.url);
  onTestFinished(() => broker.close().then(() => server.close()));
  const countsAtTries = [];
  const redis = interceptScripts(broker.redis, async (run) => {
    countsAtTries.push((await broker.losses.read())[0]?.count);
    const reply = await run();
    if (countsAtTries.length === 1) throw new Error('Connection is closed.');
    return reply;
  });
  const letters = new DeadLetters({ ...broker, redis }, 'group', String);
  const add = () =>
    letters.add(
      { entry: { id: '1-0', t: 'EVENT', d: '{}' }, annotation: '' },
      { reason: 'threw', modules: [], error: 'No.' },
    );
  await add();
  await add();
  expect([await letters.count(), countsAtTries]).toEqual([2, [1, 1, 2]]);
});
