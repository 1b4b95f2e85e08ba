import { readFile } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { freePort, startRedis } from '@shardyard/harness';
import { afterAll, expect, onTestFinished, test } from 'vitest';
import { connectRedis, kindOfRedisError } from '../src/index.ts';

const redis = await startRedis({ args: ['--databases', '1'] });
afterAll(() => redis.close());

const kindOf = (work: Promise<unknown>) =>
  work.then(
    () => 'no error',
    (error) => kindOfRedisError(error) ?? 'other',
  );

function connect(url: string) {
  const client = connectRedis(url);
  onTestFinished(() => client.disconnect());
  return client;
}

test('the errors that ioredis really throws are told from all others', async () => {
  const [cut, closed] = [connect(redis.url), connect(redis.url)];
  const cutId = await cut.client('ID');
  const waiting = kindOf(cut.blpop('empty', 0));
  await redis.client.client('KILL', 'ID', cutId);
  closed.disconnect();
  expect({
    refused: await kindOf(redis.client.call('NO-SUCH-COMMAND')),
    down: await kindOf(connect(`redis://127.0.0.1:${await freePort()}`).get('key')),
    cut: await waiting,
    closed: await kindOf(closed.get('key')),
    file: await kindOf(readFile(new URL('./no-such-file', import.meta.url))),
    aborted: await kindOf(sleep(1, undefined, { signal: AbortSignal.abort() })),
  }).toEqual({
    refused: 'refusal',
    down: 'connection',
    cut: 'connection',
    closed: 'connection',
    file: 'other',
    aborted: 'other',
  });
});

test('a client whose database does not exist writes to no other', async () => {
  expect(await kindOf(connect(`${redis.url}/2`).set('misplaced', ''))).toBe('connection');
  expect(await redis.client.exists('misplaced')).toBe(0);
});
