import { once } from 'node:events';
import { type Stack, waitFor } from '@shardyard/harness';
import { shardOf } from '@shardyard/protocol';
import { startSimulator } from '@shardyard/simulator';
import { GatewayIntentBits as Intent, GatewayOpcodes as Op } from 'discord-api-types/v10';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { startProxyStack } from './proxy-stack.ts';
import { RawBot } from './raw-bot.ts';

// `rest` starts only with tokens that Discord accepts. Simulators with the same seed have the same tokens.
const twin = await startSimulator({ extraBots: 1 });
const EXTRA_TOKEN = twin.bots[1].token;
await twin.close();

let stack: Stack;
beforeAll(async () => {
  stack = await startProxyStack({
    services: ['handler'],
    simulator: { guilds: 4, extraBots: 1 },
    env: { EXTRA_BOT_TOKENS: EXTRA_TOKEN, TRUSTED_NETWORKS: '127.0.0.0/8', HANDLERS: 'true' },
  });
});
afterAll(() => stack.close());

/** Checks that the reason is on the socket and in the log, and that the bot got no more than Hello. */
async function expectRefusal(bot: RawBot, code: number, reason: string): Promise<void> {
  expect(await bot.closed).toEqual({ code, reason: expect.stringContaining(reason) });
  await waitFor('the log line', () => stack.service('gateway-proxy').output.includes(reason));
  expect(bot.payloads.filter(({ op }) => op !== Op.Hello)).toEqual([]);
}

test("the bot's token and PROXY_SECRET admit, with or without a prefix", async () => {
  for (const token of [stack.simulator.token, stack.env.PROXY_SECRET].flatMap((one) => [one, `Bot ${one}`])) {
    const bot = await RawBot.start(stack, { token });
    // This bot did not wait for Hello.
    expect(bot.payloads.slice(0, 2).map(({ op, t }) => t ?? op)).toEqual([Op.Hello, 'READY']);
    await bot.close();
  }
});

test("nothing else admits, not even an extra bot's token from a trusted network", async () => {
  const { token: real } = stack.simulator;
  for (const token of [EXTRA_TOKEN, '', real.slice(0, -1), `${real}x`, `Bearer ${real}`]) {
    const bot = await RawBot.connect(stack);
    bot.identify({ token });
    await expectRefusal(bot, 4004, 'The token is wrong');
  }
  const owner = await RawBot.start(stack);
  const other = await RawBot.connect(stack);
  other.send(Op.Resume, { token: EXTRA_TOKEN, session_id: owner.sessionId, seq: 1 });
  await expectRefusal(other, 4004, 'The token is wrong');
  await owner.close();
  expect(stack.output()).not.toContain(real.slice(0, -1));
});

test('before a token, heartbeats and pings get no answer, and only ten payloads are read', async () => {
  const bot = await RawBot.connect(stack);
  let pongs = 0;
  bot.socket.on('pong', () => pongs++);
  await bot.opcode(Op.Hello);
  bot.socket.ping();
  for (let count = 0; count < 11; count++) bot.send(Op.Heartbeat, null);
  await expectRefusal(bot, 4003, 'Send Identify or Resume first');
  expect(pongs).toBe(0);
});

test('a heartbeat before Identify is acknowledged after it, and so is a later ping', async () => {
  const bot = await RawBot.connect(stack);
  bot.send(Op.Heartbeat, null);
  bot.identify();
  await bot.event('READY');
  expect(bot.payloads.slice(0, 2).map(({ op }) => op)).toEqual([Op.Hello, Op.HeartbeatAck]);
  bot.socket.ping('mine');
  expect(String((await once(bot.socket, 'pong'))[0])).toBe('mine');
  await bot.close();
});

test.each([
  ['/?encoding=etf', 'ETF is not supported. Use encoding=json'],
  ['/?compress=brotli', 'Use zlib-stream, zstd-stream or none'],
])('%s is refused', async (path, reason) => {
  await expectRefusal(await RawBot.connect(stack, { path }), 4012, reason);
});

test.each([
  [{ intents: Intent.GuildPresences }, 4014, 'Set DISCORD_INTENTS=37635 in Shardyard, which lacks GUILD_PRESENCES'],
  [{ intents: Intent.GuildInvites }, 4013, 'Set DISCORD_INTENTS=37443 in Shardyard, which lacks GUILD_INVITES'],
  [{ shard: [2, 2] }, 4010, 'shard must be [id, count]'],
  [{ intents: 'all' }, 4002, 'Opcode 2 has a missing or wrong'],
])('an Identify with %j is refused', async (fields, code, reason) => {
  const bot = await RawBot.connect(stack);
  bot.identify(fields);
  await expectRefusal(bot, code, reason);
});

test.each([
  ['a command', '{"op":3,"d":{}}', 4003, 'Send Identify or Resume first'],
  ['an unknown opcode', '{"op":99}', 4001, 'an opcode that a bot cannot send'],
  ['ETF bytes', Buffer.from('837400000002', 'hex'), 4002, 'not JSON. Use encoding=json'],
  ['deep nesting', '['.repeat(2000) + ']'.repeat(2000), 4002, 'nested too deeply'],
  ['a large payload', JSON.stringify({ op: 1, d: 'é'.repeat(2100) }), 4002, "over Discord's 4096 bytes"],
])('%s as the first payload is refused', async (_name, message, code, reason) => {
  const bot = await RawBot.connect(stack);
  bot.socket.send(message);
  await expectRefusal(bot, code, reason);
});

test('a huge frame and a malformed one close the socket, and are logged', async () => {
  const huge = await RawBot.connect(stack);
  huge.socket.send('x'.repeat(20_000));
  expect((await huge.closed).code).toBe(1009);
  const malformed = await RawBot.connect(stack);
  malformed.socket.send(Buffer.from('ff', 'hex'), { binary: false });
  expect((await malformed.closed).code).toBe(1007);
  await expect.poll(() => stack.service('gateway-proxy').output).toMatch(/Max payload size.*invalid UTF-8/s);
});

test('a second Identify on a session is refused', async () => {
  const bot = await RawBot.start(stack);
  bot.identify();
  expect(await bot.closed).toEqual({ code: 4005, reason: 'This socket already has a session.' });
});

test('a bot that sends heartbeats and reads nothing is closed', async () => {
  const bot = await RawBot.start(stack);
  bot.socket.pause();
  await waitFor('the refusal', () => {
    for (let count = 0; count < 5_000; count++) bot.send(Op.Heartbeat, 1);
    return stack.service('gateway-proxy').output.includes('faster than it reads');
  });
  bot.socket.terminate();
});

test('odd commands of an admitted bot do not end the process or the session', async () => {
  const [guild_id] = stack.simulator.world.guildIds;
  const bot = await RawBot.start(stack);
  const presences = [null, 7, [], { status: {} }, { activities: [null, { name: 1 }] }, { since: 1e300 }];
  for (const d of presences) bot.send(Op.PresenceUpdate, d);
  for (const d of [-1, 1e300, 'x', {}, 2 ** 40]) bot.send(Op.Heartbeat, d);
  for (const id of ['0', '18446744073709551615', []]) bot.send(Op.RequestGuildMembers, { guild_id: id });
  bot.send(Op.RequestGuildMembers, { guild_id, query: 'q'.repeat(4_030) });
  bot.send(Op.RequestGuildMembers, { guild_id, user_ids: ['', '-1', '9'.repeat(30)], nonce: {} });
  bot.send(Op.VoiceStateUpdate, { guild_id: '1', self_mute: 'yes' });
  bot.send(Op.RequestSoundboardSounds, { guild_ids: [] });
  bot.socket.pong('NaN');
  bot.send(Op.RequestGuildMembers, { guild_id, query: 'zz', nonce: 'end' });
  await bot.event('GUILD_MEMBERS_CHUNK', ({ nonce }) => nonce === 'end');
  await expect
    .poll(async () => (await stack.broker.losses.read()).map(({ kind }) => kind))
    .toEqual(['gateway-proxy-command']);
  expect(stack.simulator.violations.list()).toEqual([]);
  await bot.close();
  expect((await bot.closed).code).toBe(1000);
});

test('bots that stop reading or never pong hold up neither another shard nor the handlers', async () => {
  const sim = stack.simulator;
  const guildOf = (shard: number) => sim.world.guildIds.find((id) => shardOf(id, 4) === shard) as string;
  const say = (shard: number, content: string) =>
    sim.traffic.send(1, { guildIds: [guildOf(shard)], content: () => content });
  const bots = await Promise.all([0, 1, 2].map((id) => RawBot.start(stack, { shard: [id, 4] })));
  const [paused, silent, healthy] = bots as [RawBot, RawBot, RawBot];
  for (const id of [0, 1, 2]) say(id, 'first');
  await Promise.all(bots.map((bot) => bot.event('MESSAGE_CREATE')));
  paused.socket.pause();
  const pings: Buffer[] = [];
  silent.answersPings = false;
  silent.socket.on('ping', (data) => pings.push(data));

  // Each of the two gets about 12 MB, which is three times what may be unacknowledged.
  await sim.traffic.flood(2_400, { guildIds: [guildOf(0), guildOf(1)], content: () => 'x'.repeat(10_000) });
  say(2, 'last');
  await healthy.event('MESSAGE_CREATE', ({ content }) => content === 'last');
  expect((await sim.user.with({ guildId: guildOf(0) }).ask('ping', { timeoutMs: 60_000 })).content).toMatch(/pong/i);
  await waitFor('the limit', () => silent.events('MESSAGE_CREATE').length > 300);
  expect(silent.events('MESSAGE_CREATE').length).toBeLessThan(900);

  paused.socket.resume();
  silent.answersPings = true;
  silent.socket.pong(pings.at(-1));
  const countLarge = (bot: RawBot) =>
    bot.events('MESSAGE_CREATE').filter(({ content }) => content.length > 9_000).length;
  await expect.poll(() => countLarge(paused) + countLarge(silent)).toBe(2_400);
  await Promise.all(bots.map((bot) => bot.close()));
});

test('a cache that drops fields is refused with the fix', async () => {
  await stack.service('cache').stop();
  await stack.add('cache', { CACHE_FIELDS: 'roles=id+permissions' });
  await waitFor('the new policy', async () =>
    (await stack.broker.redis.get('shardyard:v1:policy'))?.includes('permissions'),
  );
  const bot = await RawBot.connect(stack);
  bot.identify();
  await expectRefusal(bot, 4013, "From Shardyard's CACHE_FIELDS, remove roles");
});
