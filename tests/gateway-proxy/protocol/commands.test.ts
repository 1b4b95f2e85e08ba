import { constants, inflateSync } from 'node:zlib';
import { type Stack, waitFor } from '@shardyard/harness';
import type { Simulator } from '@shardyard/simulator';
import { GatewayIntentBits as Intent, GatewayOpcodes as Op } from 'discord-api-types/v10';
import { Decompress } from 'fzstd';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { startProxyStack } from './proxy-stack.ts';
import { MESSAGE_INTENTS, RawBot } from './raw-bot.ts';

let stack: Stack;
let sim: Simulator;
let guildIds: readonly string[];
beforeAll(async () => {
  stack = await startProxyStack({
    simulator: { guilds: 12, guildSizes: [10, 2_500] },
    env: { DISCORD_INTENTS: 'Guilds,GuildMembers,GuildMessages,DirectMessages,MessageContent,GuildVoiceStates' },
  });
  sim = stack.simulator;
  guildIds = [...sim.world.guildIds];
});
afterAll(async () => {
  const violations = sim.violations.list();
  await stack.close();
  expect(violations).toEqual([]);
});

const sentToDiscord = (op: number) =>
  sim.gateway.received().flatMap((payload) => (payload.op === op ? [payload.d] : []));
const chunksOf = (bot: RawBot, nonce: string) => bot.events('GUILD_MEMBERS_CHUNK').filter((d) => d.nonce === nonce);
const chunkOf = (bot: RawBot, nonce: string) => bot.event('GUILD_MEMBERS_CHUNK', (d) => d.nonce === nonce);
const memberIdsOf = (guildId: string) => [...sim.world.guild(guildId).members.keys()];
const idsIn = (chunks: { members: { user: { id: string } }[] }[]) =>
  chunks.flatMap(({ members }) => members.map(({ user }) => user.id));

function zlibDecoder(): (message: Buffer) => string {
  const messages: Buffer[] = [];
  let decodedBytes = 0;
  return (message) => {
    messages.push(message);
    const all = inflateSync(Buffer.concat(messages), { finishFlush: constants.Z_SYNC_FLUSH });
    const text = String(all.subarray(decodedBytes));
    decodedBytes = all.length;
    return text;
  };
}

function zstdDecoder(): (message: Buffer) => string {
  const parts: Buffer[] = [];
  const stream = new Decompress((part) => parts.push(Buffer.from(part)));
  return (message) => {
    stream.push(message);
    return String(Buffer.concat(parts.splice(0)));
  };
}

test.each([
  ['zlib-stream', zlibDecoder],
  ['zstd-stream', zstdDecoder],
])('%s works on any path, with binary frames from the bot', async (compression, createDecoder) => {
  const path = `//any/path/?v=10&compress=${compression}`;
  const bot = await RawBot.connect(stack, { path, decode: createDecoder() });
  await bot.opcode(Op.Hello);
  const d = { token: sim.token, intents: MESSAGE_INTENTS, compress: true };
  bot.socket.send(Buffer.from(JSON.stringify({ op: Op.Identify, d })));
  await bot.event('READY');
  bot.send(Op.Heartbeat, 1);
  await bot.opcode(Op.HeartbeatAck);
  const content = compression + 'é😀'.repeat(60_000);
  sim.traffic.send(1, { content: () => content });
  await bot.event('MESSAGE_CREATE', (message) => message.content === content);
  expect(bot.events('GUILD_CREATE')).toHaveLength(12);
  await bot.close();
});

test('a bot with only guild messages gets no DMs, no joins, and content only when it is mentioned', async () => {
  const bot = await RawBot.start(stack, { intents: Intent.Guilds | Intent.GuildMessages });
  const [guildId = ''] = guildIds;
  const botId = bot.events('READY')[0].user.id;
  const direct = sim.user.with({ dm: true }).say('direct');
  const { user } = sim.actions.addMember(guildId);
  sim.actions.updateMember(guildId, user.id, { nick: 'other' });
  sim.actions.updateMember(guildId, botId, { nick: 'me' });
  const plain = sim.user.say('secret');
  const mention = sim.user.say(`<@${botId}> hello`, { replyTo: plain });
  expect(await bot.event('MESSAGE_CREATE', ({ id }) => id === mention.id)).toMatchObject({
    content: mention.content,
    referenced_message: { content: '' },
  });
  expect(bot.events('MESSAGE_CREATE').find(({ id }) => id === plain.id).content).toBe('');
  expect(bot.events('MESSAGE_CREATE').map(({ id }) => id)).not.toContain(direct.id);
  expect(bot.events('GUILD_MEMBER_ADD')).toEqual([]);
  expect(bot.events('GUILD_MEMBER_UPDATE').map(({ nick }) => nick)).toEqual(['me']);
  await bot.close();
});

test('a bot with only direct messages gets them with their content, and no guilds', async () => {
  const bot = await RawBot.start(stack, { intents: Intent.DirectMessages });
  sim.traffic.send(24);
  const { id } = sim.user.with({ dm: true }).say('direct again');
  expect((await bot.event('MESSAGE_CREATE', (message) => message.id === id)).content).toBe('direct again');
  expect(bot.payloads.filter(({ t, d }) => t === 'GUILD_CREATE' || d?.guild_id)).toEqual([]);
  await bot.close();
});

test('a whole list comes from Discord in chunks, and from the cache once that has it', async () => {
  const guildId = guildIds[1] as string;
  const bot = await RawBot.connect(stack);
  bot.identify({ intents: Intent.Guilds | Intent.GuildMembers });
  // discord.py sends the id as a bare number.
  const ask = (nonce: string) =>
    bot.socket.send(`{"op":8,"d":{"guild_id":${guildId},"query":"","limit":0,"presences":true,"nonce":"${nonce}"}}`);
  ask('discord');
  await waitFor('three chunks', () => chunksOf(bot, 'discord').length === 3);
  const expected = memberIdsOf(guildId).sort();
  await waitFor(
    'the cache',
    async () => (await stack.broker.redis.hlen(`shardyard:v1:members:${guildId}`)) === expected.length,
  );
  ask('cache');
  await waitFor('three chunks', () => chunksOf(bot, 'cache').length === 3);
  for (const chunks of [chunksOf(bot, 'discord'), chunksOf(bot, 'cache')]) {
    expect(chunks.map((d) => [d.guild_id, d.chunk_index, d.chunk_count])).toEqual(
      [0, 1, 2].map((index) => [guildId, index, 3]),
    );
    expect(idsIn(chunks).sort()).toEqual(expected);
  }
  expect(sentToDiscord(Op.RequestGuildMembers)).toHaveLength(1);
  expect(bot.payloads[1]?.t).toBe('READY');
  await bot.close();
});

test('a request may name several guilds, some users or a prefix', async () => {
  const [small = '', large = '', ...others] = guildIds;
  const bot = await RawBot.start(stack, { intents: Intent.Guilds | Intent.GuildMembers });
  const [userId = ''] = memberIdsOf(small);
  const { username } = sim.world.guild(small).members.get(userId)?.user ?? {};
  bot.send(Op.RequestGuildMembers, { guild_id: others.slice(0, 2), query: '', limit: 0, nonce: 'array' });
  bot.socket.send(`{"op":8,"d":{"guild_id":${small},"user_ids":[${userId},"12345678901234567","typo"],"nonce":"ids"}}`);
  bot.send(Op.RequestGuildMembers, { guild_id: large, user_ids: memberIdsOf(large).slice(0, 120), nonce: 'many' });
  bot.send(Op.RequestGuildMembers, { guild_id: small, query: username, limit: 5, nonce: 'prefix' });

  await expect
    .poll(() =>
      chunksOf(bot, 'array')
        .map((d) => d.guild_id)
        .sort(),
    )
    .toEqual(others.slice(0, 2).sort());
  expect(await chunkOf(bot, 'ids')).toMatchObject({
    members: [{ user: { id: userId } }],
    not_found: ['12345678901234567', 'typo'],
  });
  expect((await chunkOf(bot, 'many')).members).toHaveLength(100);
  expect(idsIn([await chunkOf(bot, 'prefix')])).toContain(userId);
  await bot.close();
});

test('requests that Discord never answers block no others', async () => {
  const unavailable = guildIds.slice(6);
  for (const id of unavailable) sim.actions.setOutage(id, true);
  const bot = await RawBot.start(stack, { intents: Intent.Guilds | Intent.GuildMembers });
  const sentBefore = sentToDiscord(Op.RequestGuildMembers).length;
  for (let count = 0; count < 20; count++) {
    bot.send(Op.RequestGuildMembers, { guild_id: unavailable, nonce: 'never' });
    bot.send(Op.RequestGuildMembers, { guild_id: unavailable, query: 'a', nonce: 'never' });
  }
  await waitFor('Discord to be asked', () => sentToDiscord(Op.RequestGuildMembers).length >= sentBefore + 4);
  bot.send(Op.RequestGuildMembers, { guild_id: guildIds[1], nonce: 'cache' });
  bot.send(Op.RequestGuildMembers, { guild_id: guildIds[5], nonce: 'discord' });
  bot.send(Op.RequestGuildMembers, { guild_id: guildIds[5], query: 'a', nonce: 'search' });
  bot.send(Op.RequestGuildMembers, { guild_id: '12345678901234567', nonce: 'left' });
  await Promise.all(['cache', 'discord', 'search'].map((nonce) => chunkOf(bot, nonce)));
  expect((await chunkOf(bot, 'left')).members).toEqual([]);
  expect(chunksOf(bot, 'never')).toEqual([]);
  await bot.close();
});

test("voice signalling keeps Discord's session id, and commands sent just before a close still arrive in order", async () => {
  const [guild_id = ''] = guildIds;
  const channel_id = [...sim.world.guild(guild_id).channels.values()].find(({ type }) => type === 2)?.id;
  const bot = await RawBot.start(stack, { intents: Intent.Guilds | Intent.GuildVoiceStates });
  bot.socket.send(
    `{"op":4,"d":{"guild_id":${guild_id},"channel_id":${channel_id},"self_mute":false,"self_deaf":true}}`,
  );
  expect(await bot.event('VOICE_SERVER_UPDATE')).toMatchObject({ guild_id, token: expect.any(String) });
  const session_id = sim.gateway.sessions()[0]?.id;
  expect(bot.events('VOICE_STATE_UPDATE')).toMatchObject([{ channel_id, self_deaf: true, session_id }]);

  const states = [channel_id, null, channel_id, channel_id, null].map((id) => ({ guild_id, channel_id: id }));
  for (const state of states) bot.send(Op.VoiceStateUpdate, state);
  bot.socket.close(1000);
  await expect.poll(() => sentToDiscord(Op.VoiceStateUpdate).slice(1)).toMatchObject(states);
});

test("a bot that keeps restarting stays within Discord's presence limit", async () => {
  const shown = () => sim.gateway.sessions()[0]?.presence;
  const presenceOf = (name: string) => ({ status: 'dnd', game: { name, type: 0 }, since: 0, afk: false });
  for (let count = 0; count < 3; count++) await (await RawBot.start(stack, { presence: presenceOf('same') })).close();
  await expect.poll(shown).toMatchObject({ status: 'dnd', activities: [{ name: 'same' }] });
  expect(sentToDiscord(Op.PresenceUpdate)).toHaveLength(1);

  const bot = await RawBot.start(stack);
  bot.send(Op.PresenceUpdate, { status: 'idle', activities: [], since: null, afk: true });
  await expect.poll(shown).toMatchObject({ status: 'idle', activities: [], afk: true });
  await bot.close();

  for (let count = 0; count < 6; count++)
    await (await RawBot.start(stack, { presence: presenceOf(`${count}`) })).close();
  await expect.poll(() => stack.broker.redis.hget(stack.broker.keys.named('presence'), 'activities')).toContain('"5"');
  expect(sim.violations.count('presence-limit')).toBe(0);
});
