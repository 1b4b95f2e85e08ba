import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { readPlan } from '@shardyard/clients/gateway';
import { describe, test } from 'vitest';
import { logLines } from '../handler/helpers.ts';
import { startGatewayStack } from './gateway-stack.ts';

const LISTENER = `export default (bot) => {
  for (const type of ['SHARD_READY', 'SHARD_DISCONNECTED', 'SHARD_FAILED'])
    bot.on(type, ({ data, log }) => log.info({ type, data }, 'shard event'));
  bot.on('MESSAGE_CREATE', ({ log }) => log.info('message'));
};`;

describe.concurrent('shards', () => {
  test('stop at once, stay stopped across a restart, and start again', async (context) => {
    const stack = await startGatewayStack(context, { env: { BOT_STATUS: 'idle' } });
    const { expect, gateway, simulator } = stack;
    // The simulator lists a session for as long as it can be resumed, which is when Discord shows the bot as online.
    const online = () => simulator.gateway.sessions().map(({ shardId }) => shardId);

    await gateway.setStatus('dnd', { shardId: 1 });
    await gateway.setActivity({ name: 'chess', type: 0 });
    const presence = { status: 'idle', activities: [{ name: 'chess', type: 0 }], afk: false, since: null };
    expect(await gateway.getPresence()).toEqual(presence);
    expect(await gateway.getPresence({ shardId: 1 })).toEqual({ ...presence, status: 'dnd' });

    await gateway.stop(1);
    await expect.poll(online).toEqual([0]);
    await expect(gateway.send(1, { op: 31, d: {} })).rejects.toThrow('Shard 1 is stopped');
    await expect(gateway.stop(2)).rejects.toThrow('no shard 2');
    await expect(gateway.stop()).rejects.toThrow("or 'all'");
    const [{ id }] = (await stack.broker.instances()).filter(({ service }) => service === 'gateway');
    await expect(stack.broker.calls.call(id, 'gateway.reshard', 4, 20_000)).rejects.toThrow('Shard 1 is stopped');

    expect(await stack.command('shard', 'stop', 'all')).toMatchObject({ code: 0 });
    await expect.poll(online).toEqual([]);
    await stack.service('gateway').stop();
    await stack.service('gateway').start();
    const { problems, warnings } = await stack.status();
    expect(problems.filter((problem) => /shard|gateway|lost/i.test(problem))).toEqual([]);
    expect(warnings).toEqual([expect.stringMatching(/^Shards 0-1 are stopped/)]);
    expect([online(), simulator.stats.identifies]).toEqual([[], 2]);

    await gateway.start(0);
    await expect.poll(online).toEqual([0]);
    await gateway.start(1);
    await stack.waitForShards(2);
    // A shard that a reshard adds must not inherit the stop.
    expect(await stack.broker.redis.hget(stack.broker.keys.named('presence'), 'stopped')).toBe('false');
    expect([simulator.stats.identifies, await stack.losses(), simulator.violations.list()]).toEqual([4, [], []]);

    // Without the queue, the new shards cannot connect, so the reshard is still running at the stop.
    await stack.service('identify-queue').stop();
    const [restarted] = (await stack.broker.instances()).filter(({ service }) => service === 'gateway');
    await stack.broker.calls.call(restarted.id, 'gateway.reshard', 4, 20_000);
    await gateway.stop('all');
    await expect.poll(async () => (await readPlan(stack.broker)).lastReshard?.failure).toMatch(/was stopped/);
    expect(online()).toEqual([]);
  });

  test('tell one handler of their changes, and a message without content draws one warning', async (context) => {
    const stack = await startGatewayStack(context, {
      simulator: { shards: 1, guilds: 1 },
      services: ['rest', 'identify-queue', 'gateway', 'cache'],
      env: { DISCORD_INTENTS: 'Guilds,GuildMessages' },
      modules: {},
    });
    const { expect, gateway, simulator } = stack;
    writeFileSync(join(stack.folder, 'listener.mjs'), LISTENER);
    const first = await stack.add('handler');
    for (const text of ['ping', 'ping']) simulator.user.say(text);
    await expect.poll(() => logLines(stack, 'message').length).toBe(2);
    expect(first.output.match(/Module listener listens for MESSAGE_CREATE, but .* without content/g)).toHaveLength(1);

    await stack.add('handler');
    const events = () => logLines(stack, 'shard event').sort((a, b) => a.data.at - b.data.at);
    const expected = [{ type: 'SHARD_READY', data: { shard: 0, shardCount: 1, resumed: false } }];
    const expectNext = async (...next: [type: string, data: object][]) => {
      expected.push(...next.map(([type, data]) => ({ type: `SHARD_${type}`, data })));
      await expect.poll(events).toMatchObject(expected);
    };
    simulator.gateway.close(4000);
    await expectNext(['DISCONNECTED', { reason: 'close-4000', code: 4000 }], ['READY', { resumed: true }]);
    await first.stop();
    await gateway.stop('all');
    await gateway.start('all');
    await expectNext(['DISCONNECTED', { reason: 'stopped' }], ['READY', { resumed: false }]);
    simulator.gateway.close(4014);
    await expectNext(['DISCONNECTED', { code: 4014 }], ['FAILED', { problem: expect.stringContaining('privileged') }]);
  });
});
