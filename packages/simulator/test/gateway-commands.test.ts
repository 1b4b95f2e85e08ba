import zlib from 'node:zlib';
import { expect, test } from 'vitest';
import { setUp } from './clients.ts';

const presence = (name: string) => ({ status: 'idle', since: null, afk: false, activities: [{ name, type: 0 }] });

test('a connection stays open while heartbeats arrive, and closes when they stop', async () => {
  const { sim, clock, shard } = await setUp();
  const bot = await shard();
  for (let beat = 0; beat < 3; beat++) {
    clock.advance(41_250);
    await bot.drain();
  }
  clock.advance(41_250 * 1.5);
  expect(await bot.closed).toBe(4009);
  expect(sim.violations.counts()).toEqual({ 'heartbeat-missed': 1 });
});

test('the 121st send of a minute disconnects', async () => {
  const { sim, clock, connect } = await setUp();
  const client = await connect();
  for (let sent = 0; sent < 120; sent++) client.send(1, null);
  await client.next(11, 119);
  clock.advance(60_000);
  for (let sent = 0; sent < 121; sent++) client.send(1, null);
  expect(await client.closed).toBe(4008);
  expect(client.all(11)).toHaveLength(240);
  expect(sim.violations.counts()).toEqual({ 'send-limit': 1 });
});

test.each([
  [
    'over 4096 bytes but under 4096 characters',
    JSON.stringify({ op: 3, d: presence('é'.repeat(2100)) }),
    4002,
    'payload-too-large',
  ],
  ['not JSON', '{', 4002, 'bad-payload'],
  ['an unknown op', '{"op":5,"d":{}}', 4001, 'bad-payload'],
  ['an unknown status', '{"op":3,"d":{"status":"away","activities":[]}}', 4001, 'bad-payload'],
])('a payload that is %s disconnects', async (_, text, code, kind) => {
  const { sim, shard } = await setUp();
  const bot = await shard();
  bot.socket.send(text);
  expect(await bot.closed).toBe(code);
  expect(sim.violations.counts()).toEqual({ [kind]: 1 });
});

test('the sixth presence in 20 s is ignored, and the token is never recorded', async () => {
  const { sim, shard } = await setUp();
  const bot = await shard({ presence: presence('first') });
  expect(sim.gateway.sessions()[0].presence).toEqual(presence('first'));
  for (const name of 'abcdef') bot.send(3, presence(name));
  await bot.drain();
  expect(sim.gateway.sessions()[0].presence).toEqual(presence('e'));
  expect(sim.violations.counts()).toEqual({ 'presence-limit': 1 });
  expect(sim.gateway.received().map(({ op }) => op)).toEqual([2, 3, 3, 3, 3, 3, 3]);
  expect(JSON.stringify(sim.gateway.received())).not.toContain(sim.token);
});

test('voice, soundboard and channel info commands are answered', async () => {
  const { sim, shard, guild } = await setUp();
  const { id } = sim.world.visible(guild).channels.find(({ type }) => type === 2);
  sim.actions.setVoiceStatus(id, 'Singing');
  const bot = await shard();
  bot.send(4, { guild_id: guild, channel_id: id, self_mute: true, self_deaf: false });
  bot.send(31, { guild_ids: [guild] });
  bot.send(43, { guild_id: guild, fields: ['status'] });
  expect(await bot.drain()).toMatchObject([
    { t: 'VOICE_STATE_UPDATE', d: { channel_id: id, user_id: sim.applicationId, self_mute: true } },
    { t: 'VOICE_SERVER_UPDATE' },
    { t: 'SOUNDBOARD_SOUNDS' },
    { t: 'CHANNEL_INFO', d: { channels: [{ id, status: 'Singing' }] } },
  ]);
});

test('a request for all members is answered in chunks, at most once in 30 s', async () => {
  const { clock, shard, guild } = await setUp({ guildSizes: [2200] });
  const bot = await shard();
  const request = { guild_id: guild, query: '', limit: 0, nonce: 'a' };
  bot.send(8, request);
  await bot.next('GUILD_MEMBERS_CHUNK', 2);
  const chunks = (await bot.drain()).map(({ d }) => d);
  expect(chunks.map((d) => [d.chunk_index, d.chunk_count, d.members.length, d.nonce])).toEqual([
    [0, 3, 1000, 'a'],
    [1, 3, 1000, 'a'],
    [2, 3, 201, 'a'],
  ]);
  expect(new Set(chunks.flatMap(({ members }) => members.map(({ user }) => user.id))).size).toBe(2201);
  clock.advance(10_500);
  bot.send(8, request);
  expect(await bot.next('RATE_LIMITED')).toEqual({
    opcode: 8,
    retry_after: 19.5,
    meta: { guild_id: guild, nonce: 'a' },
  });
  clock.advance(19_500);
  bot.send(8, request);
  expect((await bot.next('GUILD_MEMBERS_CHUNK')).chunk_index).toBe(0);
});

test('members are found by prefix or id, and bad requests are violations', async () => {
  const { sim, shard } = await setUp({ guilds: 2 });
  const bot = await shard({ intents: 1, shard: [0, 2] });
  const guild_id = bot.guilds[0].id;
  bot.send(8, { guild_id, query: 'simul', limit: 5, nonce: 'x'.repeat(33) });
  bot.send(8, { guild_id, user_ids: [sim.applicationId, '1'], presences: true });
  bot.send(8, { guild_id, query: '', limit: 0 });
  bot.send(8, { guild_id: sim.world.guildIds.find((id) => id !== guild_id), query: 'a', limit: 1 });
  const members = [expect.objectContaining({ user: sim.world.botUser })];
  const chunk = { guild_id, members, chunk_index: 0, chunk_count: 1 };
  expect((await bot.drain()).map(({ d }) => d)).toEqual([chunk, { ...chunk, not_found: ['1'] }]);
  expect(sim.violations.counts()).toEqual({ 'member-request': 2, 'wrong-shard': 1 });
});

test.each(['zlib-stream', ...(zlib.createZstdCompress ? ['zstd-stream'] : [])])(
  '%s carries any payload',
  async (compress) => {
    const { sim, shard } = await setUp();
    const bot = await shard({}, { compress });
    const large = { text: `ü${sim.world.random.hex(1_000_000)}` };
    sim.gateway.dispatch('NEW_TOMORROW', large);
    sim.traffic.send(50);
    const events = await bot.drain();
    expect(events[0].d).toEqual(large);
    expect(events).toHaveLength(51);
    // The compression context is kept between payloads, so similar payloads compress well.
    expect(bot.messages.at(-2).length).toBeLessThan(JSON.stringify(events.at(-1)).length / 2);
  },
);

test('frames can be split anywhere, with their keys in any order', async () => {
  const { sim, shard } = await setUp({ splitFrames: true, keyOrder: 'shuffled' });
  const bot = await shard({}, { compress: 'zlib-stream' });
  sim.traffic.send(200);
  const events = await bot.drain();
  expect(events).toHaveLength(200);
  expect(new Set(events.map((frame) => Object.keys(frame)[0]))).toEqual(new Set(['t', 's', 'op', 'd']));
  expect(bot.messages.some((message) => message.toString('hex') === 'ffff')).toBe(true);
});

test("Identify's compress option compresses each large payload separately", async () => {
  const { connect } = await setUp({ guilds: 1 });
  const client = await connect();
  client.identify({ compress: true });
  await expect.poll(() => client.messages).toHaveLength(3);
  expect(JSON.parse(zlib.inflateSync(client.messages[2])).t).toBe('GUILD_CREATE');
});
