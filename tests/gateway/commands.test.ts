import { shardOf } from '@shardyard/protocol';
import { describe, test } from 'vitest';
import { startGatewayStack } from './gateway-stack.ts';

describe.concurrent('commands', () => {
  test('reach their shard on any instance, and the presence survives takeovers and sessions', async (context) => {
    const stack = await startGatewayStack(context, {
      env: { BOT_STATUS: 'idle', BOT_ACTIVITY: 'Starting', SHARD_IDS: '0,1' },
    });
    const { expect, gateway, simulator } = stack;
    const shown = () =>
      simulator.gateway
        .sessions()
        .toSorted((a, b) => a.shardId - b.shardId)
        .map(({ presence }) => presence);
    const starting = { status: 'idle', activities: [{ type: 4, state: 'Starting' }] };
    expect(shown()).toMatchObject([starting, starting]);
    const second = await stack.add('gateway', { SHARD_IDS: '1' });
    expect(second.output).toMatch(/"shard":1.*resumed/);

    const activities = [{ name: 'chess', type: 0 }];
    await gateway.setActivity(activities[0] ?? null);
    await gateway.setStatus('dnd', { shardId: 1 });
    await expect.poll(shown).toMatchObject([
      { status: 'idle', activities },
      { status: 'dnd', activities },
    ]);

    await Promise.all([second.stop(), stack.service('gateway').stop()]);
    await gateway.setStatus('online');
    const guildIds = [0, 1].map((shard) => simulator.world.guildIds.find((id) => shardOf(id, 2) === shard) ?? '');
    const leaving = Promise.all(guildIds.map((guild_id) => gateway.updateVoiceState({ guild_id, channel_id: null })));
    await stack.service('gateway').start();
    await leaving;
    const online = { status: 'online', activities };
    await expect.poll(shown).toMatchObject([online, online]);
    await gateway.identify(1);
    await expect.poll(() => simulator.stats.identifies).toBe(3);
    expect(shown()).toMatchObject([online, online]);

    await gateway.send({ guildId: guildIds[1] ?? '' }, { op: 31, d: { guild_ids: [guildIds[1]] } });
    const commands = () =>
      simulator.gateway
        .received()
        .filter(({ op }) => op > 3 && op !== 6)
        .map(({ op, shardId }) => `${op}@${shardId}`)
        .sort();
    await expect.poll(commands).toEqual(['31@1', '4@0', '4@1']);

    await expect(gateway.send(0, { op: 8, d: 'é'.repeat(2_100) })).rejects.toThrow('Discord allows 4096');
    await expect(gateway.send(0, { op: 2, d: {} })).rejects.toThrow('other than 1, 2 and 6');
    await expect(gateway.send(2, { op: 31, d: {} })).rejects.toThrow('no shard 2');
    await expect(gateway.send(0, { op: 3, d: { status: 'busy' } })).rejects.toThrow('status');
    await expect(gateway.setActivity('x'.repeat(4_000))).rejects.toThrow('Too large');
    await expect(gateway.updateVoiceState({ guild_id: 'general', channel_id: null })).rejects.toThrow('guild id');
    expect(simulator.violations.list()).toEqual([]);
  });

  test('collect members, retry after RATE_LIMITED, and stay under the send limit', async (context) => {
    const simulator = { shards: 1, guilds: 2, guildSizes: [25_000, 30], memberRequestWindowMs: 60_000 };
    const stack = await startGatewayStack(context, { simulator });
    const { expect, gateway } = stack;
    const [large = '', guild_id = ''] = stack.simulator.world.guildIds;
    const { members } = await gateway.requestMembers({ guild_id: large });
    expect(new Set(members.map(({ user }) => user.id)).size).toBe(25_001);
    expect(JSON.stringify(members).length).toBeGreaterThan(4 * 1024 * 1024);
    await expect(gateway.requestMembers({ guild_id: large }, { timeoutMs: 20_000 })).rejects.toThrow('rate limited');

    const [{ user } = { user: { id: '', username: '' } }] = (await gateway.requestMembers({ guild_id })).members;
    stack.simulator.settings.memberRequestWindowMs = 1_500;
    expect((await gateway.requestMembers({ guild_id })).members).toHaveLength(31);
    expect(await gateway.requestMembers({ guild_id, user_ids: [user.id, '5'] })).toMatchObject({
      members: [{ user }],
      not_found: ['5'],
    });
    const named = await gateway.requestMembers({ guild_id, query: user.username });
    expect(named.members.map((member) => member.user.id)).toContain(user.id);
    await expect(gateway.requestMembers({ guild_id: '99', query: 'a' }, { timeoutMs: 1_500 })).rejects.toThrow(
      /in time|longer than/,
    );

    const sends = Array.from({ length: 150 }, () =>
      gateway.send(0, { op: 31, d: { guild_ids: [] } }, { timeoutMs: 3_000 }),
    );
    const sent = (await Promise.allSettled(sends)).filter(({ status }) => status === 'fulfilled').length;
    expect(sent).toBeGreaterThan(90);
    expect(await gateway.shards()).toMatchObject([{ sendBudget: 0, stage: 'ready' }]);
    stack.simulator.gateway.cut();
    await expect.poll(() => stack.simulator.stats.resumes).toBe(1);
    expect(stack.simulator.violations.list()).toEqual([]);
  });
});
