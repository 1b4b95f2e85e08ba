import { type Stack, waitFor } from '@shardyard/harness';
import { test } from 'vitest';
import { append, logLines, readDeadLetters, startBot, waitForEmptyBacklog } from './helpers.ts';

const message = (id: string, guild_id: string, content = 'innocent'): [string, string] => [
  'MESSAGE_CREATE',
  JSON.stringify({ id, guild_id, channel_id: '1', content, author: { id: '1' } }),
];

const start = (env = {}): Promise<Stack> =>
  startBot('poison', { services: ['rest', 'cache', 'handler'], env: { BROKER_PARTITIONS: '1', ...env } });

test.concurrent('an event that keeps killing the process becomes a dead letter, and the events that ran with it do not', async ({
  expect,
  onTestFinished,
}) => {
  const stack = await start();
  onTestFinished(() => stack.close());
  const handler = stack.service('handler');
  // Harmless events come before and after the poison event, in its own guild and in others.
  const guilds = ['10', '20', '30', '10', '10', '20', '10', '40'];
  await append(
    stack,
    '10',
    guilds.map((guild, at) => message(String(at + 1), guild, at === 4 ? 'die' : undefined)),
  );
  let deaths = 0;
  await waitFor('a dead letter', async () => {
    if (!handler.isRunning && ++deaths) handler.spawn();
    return (await readDeadLetters(stack)).length;
  });
  await waitForEmptyBacklog(stack);
  expect(deaths).toBe(4);
  expect(await readDeadLetters(stack)).toMatchObject([{ reason: 'crashed', payload: expect.stringContaining('die') }]);
  expect([...new Set(logLines(stack, 'finished').map(({ id }) => id))].sort().join('')).toBe('1234678');
  // Crash counts are stored as `strikes`.
  await expect.poll(() => stack.broker.redis.keys('*strikes*')).toEqual([]);
});

test.concurrent('an endless loop gets the process killed instead of freezing it', async ({
  expect,
  onTestFinished,
}) => {
  const stack = await start({ HANDLER_TIMEOUT_MS: '1000' });
  onTestFinished(() => stack.close());
  await append(stack, '10', [message('1', '10', 'spin')]);
  expect(await stack.service('handler').exited).toBeNull();
  expect(stack.output()).toContain('has blocked this process for 5 s');
});

test.concurrent('a rejection that a module does not await is only logged', async ({ expect, onTestFinished }) => {
  const stack = await start();
  onTestFinished(() => stack.close());
  await append(stack, '10', [message('1', '10', 'reject')]);
  await waitFor('the rejection in the log', () => stack.output().includes('Nobody awaits this.'));
  await append(stack, '10', [message('2', '10')]);
  await expect.poll(() => logLines(stack, 'finished').map(({ id }) => id)).toEqual(['1', '2']);
  expect(await stack.service('handler').stop()).toBe(0);
});
