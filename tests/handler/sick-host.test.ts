import { spawn } from 'node:child_process';
import { closeSync, openSync } from 'node:fs';
import { join } from 'node:path';
import { readBacklog } from '@shardyard/broker';
import { type Stack, startStack, waitFor } from '@shardyard/harness';
import { partitionOf } from '@shardyard/protocol';
import { afterAll, beforeAll, describe, test } from 'vitest';
import { append, lossCount } from './helpers.ts';

const CLI = process.env.TEST_CLI ?? join(import.meta.dirname, '../../dist/cli.js');

test.concurrent.for(['full disk', 'closed pipe', 'unread pipe'])(
  'a handler with a %s as its log keeps running, and counts the dropped lines',
  async (fault, { expect, onTestFinished }) => {
    const source = `export default (bot) => bot.task({ name: 'print', everyMs: 1000 }, () => {
      for (let line = 0; line < 100; line++) console.log('x'.repeat(100_000));
    });`;
    const stack = await startStack({ services: ['rest'], modules: { 'print.mjs': source } });
    const disk = openSync('/dev/full', 'w');
    const { url } = await stack.create('handler');
    const child = spawn(process.execPath, [CLI, 'handler'], {
      cwd: stack.folder,
      env: { ...stack.env, PORT: new URL(url).port },
      stdio: ['ignore', fault === 'full disk' ? disk : 'pipe', 'ignore'],
    });
    closeSync(disk);
    onTestFinished(() => {
      child.kill('SIGKILL');
      return stack.close();
    });
    if (fault === 'closed pipe') child.stdout.destroy();
    await waitFor('a count', async () => child.exitCode !== null || (await lossCount(stack, 'log-dropped')) >= 50);
    expect(child.exitCode).toBe(null);
    expect((await fetch(`${url}/healthz`)).status).toBe(200);
  },
);

test.concurrent('cache and store calls wait for the end of a Redis outage', async ({ expect, onTestFinished }) => {
  const source = `export default (bot) => {
    process.on('SIGUSR2', () => {
      Promise.all([bot.store.set('a', 1), bot.cache.channels.get('1')]).then(
        () => console.log('calls ended well'), () => console.log('calls ended badly'));
      // The gateway client does not wait, so its failure shows that the calls above have failed once too.
      bot.gateway.identify(0, { timeoutMs: 1500 }).catch(() => console.log('outage seen'));
    });
  };`;
  const stack = await startStack({ services: ['rest', 'handler'], modules: { 'calls.mjs': source } });
  onTestFinished(() => stack.close());
  const handler = stack.service('handler');
  await stack.redis.kill();
  handler.signal('SIGUSR2');
  await waitFor('the outage', () => handler.output.includes('outage seen'));
  await stack.redis.start();
  await waitFor('the calls', () => handler.output.includes('calls ended'));
  expect(handler.output).toContain('calls ended well');
});

describe('a small broker', () => {
  const source = `export default (bot) => {
    bot.on('TYPING_START', () => {});
    bot.on('MESSAGE_CREATE', async ({ data, waitFor }) => {
      if (data.content !== 'wait') return;
      console.log('waiting');
      await waitFor('GUILD_BAN_ADD', { guildId: data.guild_id, timeoutMs: 600_000 });
    });
  };`;
  let stack: Stack;
  let guildId: string;
  let stream: string;
  const appendTyping = (count: number, bytes: number) =>
    append(
      stack,
      guildId,
      Array(count).fill(['TYPING_START', JSON.stringify({ guild_id: guildId, x: 'x'.repeat(bytes) })]),
    );

  beforeAll(async () => {
    const env = { BROKER_MAX_EVENTS: '1000', BROKER_MAX_BYTES: '2000000' };
    stack = await startStack({ env, modules: { 'wait.mjs': source } });
    guildId = stack.simulator.user.guildId;
    stream = stack.broker.keys.stream('events', partitionOf(guildId, stack.broker.partitions));
  });
  afterAll(() => stack.close());

  test('is trimmed behind a long `waitFor`, which keeps its own event', async ({ expect }) => {
    const { redis } = stack.broker;
    stack.simulator.user.say('wait');
    await waitFor('the wait', () => stack.output().includes('waiting\n'));
    await appendTyping(900, 0);
    await waitFor('the other events to be handled', async () => {
      const { groups } = await readBacklog(stack.broker);
      return groups.reduce((sum, { lag, pending }) => sum + lag + pending, 0) === 1;
    });
    const [, waitingId] = await redis.xpending(stream, 'handlers');
    await appendTyping(900, 0);
    await waitFor('a trim', async () => (await redis.xlen(stream)) <= 1000);
    expect(await redis.xrange(stream, waitingId, waitingId)).toHaveLength(1);
    expect(await lossCount(stack, 'broker-overflow')).toBe(0);
  });

  test('stays within its limit in bytes, and counts what it drops', async ({ expect }) => {
    const { redis } = stack.broker;
    await redis.xgroup('CREATE', stream, 'stopped', '$');
    await appendTyping(50, 100_000);
    // A gateway that stores nothing trims only once a minute.
    stack.simulator.user.say('hello');
    await waitFor('a trim', async () => (await redis.memory('USAGE', stream, 'SAMPLES', 0)) <= 2_000_000, 30_000);
    await waitFor('the count', async () => (await lossCount(stack, 'broker-overflow')) >= 30);
    expect(stack.output()).toContain('raise BROKER_MAX_BYTES');
  });

  test('does not flood the log while Redis refuses its calls', async ({ expect }) => {
    const { client } = stack.redis;
    const logLength = () => stack.output().length;
    const [lengthBefore, startedAt] = [logLength(), performance.now()];
    await client.acl('SETUSER', 'default', '-evalsha', '-eval');
    await waitFor('1,000 refusals', async () => {
      // This makes every reader try at once.
      for (let partition = 0; partition < stack.broker.partitions; partition++) {
        await client.publish(stack.broker.keys.appendedChannel('interactions', partition), '');
        await client.publish(stack.broker.keys.appendedChannel('events', partition), '');
      }
      return Number((await client.info('errorstats')).match(/NOPERM:count=(\d+)/)?.[1]) >= 1000;
    });
    // The log's limit applies to each period of 10 s.
    const periods = Math.ceil((performance.now() - startedAt) / 10_000);
    expect(stack.output()).toContain('NOPERM');
    expect(logLength() - lengthBefore).toBeLessThan(periods * 100_000);
  });
});
