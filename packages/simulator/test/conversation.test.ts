import { expect, test } from 'vitest';
import { setUp } from './clients.ts';

test('a bot finds the gateway, receives a message and a command, and answers both', async () => {
  const { sim, api, shard, channel } = await setUp();
  const { body: gateway } = await api('GET /gateway/bot');
  expect(gateway).toMatchObject({ shards: 1, session_start_limit: { remaining: 1000, max_concurrency: 1 } });
  expect(atob(sim.token.split('.')[0])).toBe((await api('GET /applications/@me')).body.id);
  const bot = await shard({}, { url: gateway.url, compress: 'zlib-stream' });
  expect(bot.guilds.map(({ id }) => id)).toEqual(sim.world.guildIds);

  const answer = sim.user.ask('ping');
  const received = await bot.next('MESSAGE_CREATE');
  await api(`POST /channels/${channel}/messages`, { content: 'pong', message_reference: { message_id: received.id } });
  expect(await answer).toMatchObject({ content: 'pong', referenced_message: { content: 'ping' } });
  expect((await bot.next('MESSAGE_CREATE', 1)).author.id).toBe(sim.applicationId);

  await api(`PUT /applications/${sim.applicationId}/commands`, [{ name: 'ping', description: 'Ping' }]);
  const interaction = sim.user.command('/ping');
  const { id, token } = await bot.next('INTERACTION_CREATE');
  await api(`POST /interactions/${id}/${token}/callback`, { type: 4, data: { content: 'Pong!' } });
  expect((await interaction.reply()).content).toBe('Pong!');
  expect(sim.violations.list()).toEqual([]);
});
