import { spawn } from 'node:child_process';
import { closeSync, openSync } from 'node:fs';
import { join } from 'node:path';
import { startStack, waitFor } from '@shardyard/harness';
import { test } from 'vitest';
import { lossCount } from './helpers.ts';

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
