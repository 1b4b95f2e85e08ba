import { connectBroker, interceptScripts, startRedis } from '@shardyard/harness';
import { expect, onTestFinished, test } from 'vitest';
import { DeadLetters } from '../src/dead-letters.ts';

test('a dead letter is counted before it is stored, and is stored once even if the reply is lost', async () => {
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
  const deadLetters = new DeadLetters({ ...broker, redis }, 'group', String);
  const add = () =>
    deadLetters.add(
      { entry: { id: '1-0', t: 'EVENT', d: '{}' }, annotation: '' },
      { reason: 'threw', modules: [], error: 'No.' },
    );
  await add();
  await add();
  expect([await deadLetters.count(), countsAtTries]).toEqual([2, [1, 1, 2]]);
});

test('the annotation is stored as `note`, and is read back for a replay', async () => {
  const server = await startRedis();
  const broker = connectBroker(server.url);
  onTestFinished(() => broker.close().then(() => server.close()));
  const deadLetters = new DeadLetters(broker, 'group', String);
  const entry = { id: '1-0', t: 'MESSAGE_DELETE', d: '{}', shard: 0, s: 1 };
  const annotation = '{"previous":{"content":"Hello"}}';
  await deadLetters.add({ entry, annotation }, { reason: 'threw', modules: [], error: 'No.' });
  const [[id, fields]] = await broker.redis.xrange(broker.keys.named('dead-letters:group'), '-', '+');
  expect(JSON.parse(fields[3])).toEqual({ entry, note: annotation });
  expect((await deadLetters.read(id)).payload).toEqual({ entry, annotation });
});
