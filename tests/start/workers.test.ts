import { parseConfig } from '@shardyard/config';
import { freePort, startStack } from '@shardyard/harness';
import { expect, test } from 'vitest';
import { readStatus } from '../../apps/cli/src/status/read-status.ts';
import { descendantsOf, runCommand, survivorsOf } from './launch.ts';

const BOT = `export default (bot) => bot.on('MESSAGE_CREATE', async ({ data, reply, redelivered }) => {
  if (data.content === 'crash' && !redelivered) process.exit(1);
  if (!data.author.bot) await reply('pong');
});`;

test.for(['threads', 'processes'])('two workers as %s share the work behind one port', async (mode, context) => {
  const stack = await startStack({
    simulator: { guilds: 8, shards: 4, maxConcurrency: 4 },
    services: ['rest', 'identify-queue', 'cache'],
    modules: { 'main.mjs': BOT },
  });
  context.onTestFinished(() => stack.close());
  const { simulator, broker } = stack;
  const flags = ['--workers', '2', '--worker-mode', mode];
  const [gateway, handler] = await Promise.all([stack.add('gateway', {}, flags), stack.add('handler', {}, flags)]);

  const rowsOf = async (name: string) =>
    (await readStatus(broker, parseConfig({}).config)).instances.filter(({ service }) => service === name);
  const shardsHeld = async () => (await rowsOf('gateway')).map(({ reports }) => reports.gateway.shards.length);
  await expect.poll(shardsHeld).toEqual([2, 2]);
  await simulator.gateway.ready();
  const pids = new Set([handler.pid, ...(await rowsOf('handler')).map(({ pid }) => pid)]);
  expect(pids.size).toBe(mode === 'threads' ? 1 : 3);

  const metrics = await (await fetch(`${gateway.url}/metrics`)).text();
  expect(metrics.match(/^# TYPE shardyard_gateway_shard_count /gm)).toHaveLength(1);
  expect(metrics).toContain('shardyard_gateway_shard_count{worker="1"} 4\nshardyard_gateway_shard_count{worker="2"} 4');

  expect((await simulator.user.ask('crash', { timeoutMs: 60_000 })).content).toBe('pong');
  expect(handler.output).toMatch(/worker \d ended \(exit code 1\)/);

  const processes = [gateway, handler].flatMap(({ pid }) => descendantsOf(pid));
  expect(await gateway.stop()).toBe(0);
  expect(await rowsOf('gateway')).toEqual([]);
  await handler.kill();
  await expect.poll(() => survivorsOf(processes), { interval: 250 }).toEqual([]);
  expect(simulator.stats.identifies).toBe(4);
});

test.for(['0', '65', '1.5', 'many'])('--workers %s is refused', async (count) => {
  const { code, output } = await runCommand(['gateway', '--workers', count], {});
  expect([code, output]).toEqual([1, expect.stringContaining('a whole number from 1 to 64')]);
});

test.for(['threads', 'processes'])('workers as %s make the command exit if a setting is missing', async (mode) => {
  const env = { REDIS_URL: `redis://127.0.0.1:${await freePort()}`, PORT: '0' };
  const { code, output } = await runCommand(['gateway', '--workers', '2', '--worker-mode', mode], env);
  expect([code, output]).toEqual([78, expect.stringContaining('DISCORD_TOKEN is not set')]);
});
