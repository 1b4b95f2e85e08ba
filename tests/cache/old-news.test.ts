import { createCache } from '@shardyard/drc';
import { freePort, type Stack, startStack, waitFor } from '@shardyard/harness';
import {
  ChannelType,
  GatewayIntentBits as Intent,
  MessageFlags,
  GatewayOpcodes as Op,
  PermissionFlagsBits as Permission,
} from 'discord-api-types/v10';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { RawBot } from '../gateway-proxy/protocol/raw-bot.ts';
import { waitUntilApplied, waitUntilStored } from './world.ts';

/** Answers a message such as `members.get 1 2` with what a handler's cache returns for that call. */
const MODULE = `
import { defineModule } from 'shardyard';
export default defineModule((bot) => {
  bot.on('MESSAGE_CREATE', async ({ data, cache, reply }) => {
    const [reader, method, ...ids] = data.content.split(/[. ]/);
    if (data.author.bot || !cache[reader]) return;
    const value = await cache[reader][method](...ids);
    await reply(JSON.stringify({ value }, (_, part) => (typeof part === 'bigint' ? String(part) : part)));
  });
});`;
const INTENTS = 'Guilds,GuildMessages,DirectMessages,MessageContent,GuildPresences';

let stack: Stack;
let guildId: string;
beforeAll(async () => {
  stack = await startStack({
    simulator: { guilds: 1, membersPerGuild: 6 },
    services: ['rest', 'identify-queue', 'gateway'],
    env: { DISCORD_INTENTS: `${INTENTS},GuildMembers` },
    modules: { 'read.mjs': MODULE },
  });
  guildId = stack.simulator.user.guildId;
  // Joins and member lists need the members intent. The cache is not told of it, so that members age in the same stack.
  await Promise.all([
    stack.add('cache', { DISCORD_INTENTS: INTENTS, CACHE_MEMBER_MAX_AGE_SECONDS: '1' }),
    stack.add('handler'),
  ]);
  await waitFor('the guild to be cached', () => createCache(stack.broker.redis).guilds.get(guildId));
});
afterAll(() => stack.close());

/** A handler runs after the cache has applied the guild's earlier events. Each call has its own channel's rate limit. */
async function read(call: string, ...ids: string[]) {
  const { user, actions } = stack.simulator;
  const channelId = actions.createChannel(guildId).id;
  return JSON.parse((await user.with({ channelId }).ask([call, ...ids].join(' '))).content).value;
}

test('a member of whom there is no news becomes a miss, and fetch finds their present roles', async () => {
  const { actions, world } = stack.simulator;
  const role = actions.createRole(guildId, { permissions: String(Permission.KickMembers) });
  const member = actions.setRole(guildId, actions.addMember(guildId).user.id, role.id);
  const { id } = member.user;
  // The demotion sends no event, as for a bot without the intent.
  world.guild(guildId).members.set(id, { ...member, roles: [] });
  await expect.poll(() => read('permissions.inGuild', guildId, id), { timeout: 15_000, interval: 300 }).toBe('unknown');
  expect(await read('members.fetch', guildId, id)).toMatchObject({ roles: [] });
});

test('the gateway proxy asks Discord for a whole list when cached members have aged', async () => {
  const { world } = stack.simulator;
  const cache = createCache(stack.broker.redis);
  const { members } = world.guild(guildId);
  const member = members.get(stack.simulator.actions.addMember(guildId).user.id);
  const { id } = member.user;
  members.set(id, { ...member, nick: 'changed without an event' });
  expect(await read('members.count', guildId)).toBe(members.size);
  await expect.poll(() => cache.members.get(guildId, id), { timeout: 15_000 }).toBeUndefined();

  const port = String(await freePort());
  await stack.add('gateway-proxy', { PORT: port, GATEWAY_PROXY_URL: `ws://127.0.0.1:${port}` });
  const bot = await RawBot.start(stack, { intents: Intent.Guilds | Intent.GuildMembers });
  bot.send(Op.RequestGuildMembers, { guild_id: guildId, query: '', limit: 0 });
  const chunk = await waitFor('the list', () => bot.payloads.find(({ t }) => t === 'GUILD_MEMBERS_CHUNK'));
  expect(chunk.d.members).toHaveLength(members.size);
  expect(chunk.d.members.find(({ user }) => user.id === id).nick).toBe('changed without an event');
  await bot.close();
});

test('a thread does not inherit SEND_MESSAGES', async () => {
  const { actions, world } = stack.simulator;
  const botId = world.botUser.id;
  const sending = Permission.SendMessages | Permission.SendMessagesInThreads;
  const permissions = String(sending | Permission.ViewChannel | Permission.ReadMessageHistory);
  // An administrator would have every permission everywhere.
  actions.updateMember(guildId, botId, { roles: [actions.createRole(guildId, { permissions }).id] });
  const parentId = actions.createChannel(guildId).id;
  const threadId = actions.createThread(parentId).id;
  expect(BigInt(await read('permissions.inChannel', parentId, botId)) & sending).toBe(sending);
  expect(BigInt(await read('permissions.inChannel', threadId, botId)) & sending).toBe(Permission.SendMessagesInThreads);
});

test("an ephemeral reply is not among its channel's messages", async () => {
  const { actions, world } = stack.simulator;
  const channelId = actions.createChannel(guildId).id;
  const post = (flags: number) =>
    world.messages.create(world.locateChannel(channelId), world.botUser, { fields: { content: 'Hello', flags } });
  post(MessageFlags.Ephemeral);
  const { id } = post(0);
  // The ephemeral message has no guild, so it may be in another partition.
  await waitUntilStored(stack);
  await waitUntilApplied(stack);
  expect((await createCache(stack.broker.redis).messages.list(channelId)).map((message) => message.id)).toEqual([id]);
});

test('a join that is repeated with another precision counts once', async () => {
  const { actions } = stack.simulator;
  const countMembers = async () => (await read('guilds.get', guildId)).member_count;
  const before = await countMembers();
  const first = actions.addMember(guildId);
  expect(actions.addMember(guildId, first.user.id).joined_at).not.toBe(first.joined_at);
  expect(await countMembers()).toBe(before + 1);
});

test("a voice channel's status follows its events", async () => {
  const { actions } = stack.simulator;
  const { id } = actions.createChannel(guildId, { type: ChannelType.GuildVoice });
  actions.setVoiceStatus(id, 'Chess');
  actions.updateChannel(id, { name: 'games' });
  expect(await read('channels.get', id)).toMatchObject({ name: 'games', status: 'Chess' });
  actions.setVoiceStatus(id, null);
  expect(await read('channels.get', id)).toMatchObject({ status: '' });
});

test('a gateway may ignore PRESENCE_UPDATE, because the cache keeps no presences by default', async () => {
  const { simulator, broker } = stack;
  await stack.service('gateway').stop();
  await stack.add('gateway', { GATEWAY_IGNORE_EVENTS: 'PRESENCE_UPDATE' });
  await simulator.gateway.ready();
  simulator.actions.setPresence(guildId, simulator.user.id, 'idle');
  simulator.actions.createRole(guildId);
  await waitUntilStored(stack);
  const streams = Array.from({ length: broker.partitions }, (_, partition) => broker.keys.stream('events', partition));
  const stored = (await Promise.all(streams.map((stream) => broker.redis.xrange(stream, '-', '+')))).flat(3);
  expect(stored).toContain('GUILD_ROLE_CREATE');
  expect(stored).not.toContain('PRESENCE_UPDATE');
});
