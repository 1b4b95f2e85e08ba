import { expect, test } from 'vitest';
import { setUp } from './clients.ts';

test.each([
  [{ token: 'wrong' }, 4004, 'gateway-token'],
  [{ shard: [2, 2] }, 4010, 'invalid-shard'],
  [{ shard: [0, 3] }, 4010, 'invalid-shard'],
  [{ shard: [0, 2] }, 4011, 'sharding-required'],
  [{ intents: 1 << 18 }, 4013, 'invalid-intents'],
  [{ intents: '1' }, 4013, 'invalid-intents'],
  [{ intents: 1 << 8 }, 4014, 'disallowed-intents'],
  [{ large_threshold: 251 }, 4001, 'bad-payload'],
  [{ properties: undefined }, 4001, 'bad-payload'],
])('Identify with %j closes with %i', async (fields, code, kind) => {
  const { sim, connect } = await setUp({ guilds: 8, guildsPerShard: 2, shardMultiple: 2, privilegedIntents: 2 });
  const client = await connect();
  client.identify({ intents: 3, shard: [0, 4], ...fields });
  expect(await client.closed).toBe(code);
  expect(sim.violations.counts()).toEqual({ [kind]: 1 });
});

test.each([
  ['v=6&encoding=json', 4012],
  ['v=10&encoding=etf', 4002],
  ['v=10&encoding=json&compress=gzip', 4002],
])('the query %s closes with %i', async (query, code) => {
  const { sim, connect } = await setUp();
  expect(await (await connect({ query })).closed).toBe(code);
  expect(sim.violations.counts()).toEqual({ 'gateway-query': 1 });
});

test('each rate limit key gets one identify per window', async () => {
  const { sim, clock, connect, shard } = await setUp({ maxConcurrency: 2 });
  await shard({ shard: [0, 4] });
  await shard({ shard: [1, 4], token: `Bot ${sim.token}` });
  clock.advance(4999);
  const tooEarly = await connect();
  tooEarly.identify({ shard: [2, 4] });
  expect(await tooEarly.next(9)).toBe(false);
  clock.advance(1);
  await shard({ shard: [2, 4] });
  expect(sim.violations.counts()).toEqual({ 'identify-too-fast': 1 });
  expect(sim.stats.identifies).toBe(4);
});

test('the identify budget refills daily, and exceeding it resets the token', async () => {
  const { sim, clock, api, connect, shard } = await setUp({
    identifyBudget: 1,
    identifiesSpent: 1,
    identifyWindowMs: 0,
  });
  clock.advance(1000);
  expect((await api('GET /gateway/bot')).body.session_start_limit).toMatchObject({
    remaining: 0,
    reset_after: 86_399_000,
  });
  clock.advance(86_399_000);
  const first = await shard();
  (await connect()).identify();
  expect(await first.closed).toBe(4004);
  expect((await api('GET /gateway/bot')).status).toBe(401);
  expect(sim.violations.counts()).toEqual({ 'identify-budget': 1 });
});

test('a second Identify, a command before Identify, and Identify on the resume URL are violations', async () => {
  const { sim, connect, shard } = await setUp({ identifyWindowMs: 0 });
  const twice = await shard({}, { url: sim.gateway.resumeUrl });
  twice.identify();
  const early = await connect();
  early.send(3, { status: 'idle', activities: [] });
  expect([await twice.closed, await early.closed]).toEqual([4005, 4003]);
  expect(sim.violations.counts()).toEqual({ 'identify-on-resume-url': 1, 'identify-twice': 1, 'not-authenticated': 1 });
});

test('shard sets of different counts run side by side, and DMs go to each shard 0', async () => {
  const { sim, shard } = await setUp({ guilds: 12, identifyWindowMs: 0 });
  const pairs = [2, 3].flatMap((count) => Array.from({ length: count }, (_, id) => [id, count]));
  const clients = await Promise.all(pairs.map((pair) => shard({ shard: pair })));
  await sim.gateway.ready({ shardCount: 3 });
  await expect(sim.gateway.ready({ shardCount: 4, timeoutMs: 0 })).rejects.toThrow('No whole set');
  sim.traffic.send(12);
  sim.user.with({ dm: true }).say('hi');
  for (const [index, [id, count]] of pairs.entries()) {
    const own = sim.world.guildIds.filter((guild) => (BigInt(guild) >> 22n) % BigInt(count) === BigInt(id));
    expect(own).toHaveLength(12 / count);
    expect(clients[index].guilds.map((guild) => guild.id)).toEqual(own);
    expect((await clients[index].drain()).map(({ d }) => d.guild_id)).toEqual(id === 0 ? [...own, undefined] : own);
  }
});

test('intents filter events and hide message content', async () => {
  const { sim, shard, guild } = await setUp();
  const bot = await shard({ intents: 1 | (1 << 9) | (1 << 12) });
  const mention = `<@${sim.applicationId}> hi`;
  sim.user.say('private');
  sim.traffic.send(1);
  sim.user.say(mention);
  sim.user.with({ dm: true }).say('direct');
  sim.actions.addMember(guild);
  sim.actions.updateMember(guild, sim.user.id, { nick: 'Person' });
  sim.actions.updateMember(guild, sim.applicationId, { nick: 'Bot' });
  expect((await bot.drain()).map(({ d }) => d.content ?? d.nick)).toEqual(['', '', mention, 'direct', 'Bot']);
});

test('GUILD_CREATE lists members by intent, threshold and size', async () => {
  const { shard } = await setUp({ guildSizes: [20, 100, 80_000], identifyWindowMs: 0 });
  const listed = async (fields) => (await shard(fields)).guilds.map(({ members }) => members.length);
  expect(await listed({ intents: 3 })).toEqual([1, 1, 1]);
  // Of 100 people, 20 are online and 25 have a role. 5 of them are in both groups.
  expect(await listed({})).toEqual([21, 41, 1]);
  expect(await listed({ large_threshold: 250 })).toEqual([21, 101, 1]);
});

test('no event of a guild comes before its GUILD_CREATE, however many guilds are loading', async () => {
  const { sim, connect } = await setUp({ guilds: 2000, membersPerGuild: 1 });
  const client = await connect();
  client.socket.on('message', (text) => String(text).includes('"READY"') && sim.traffic.send(2000));
  client.identify();
  await client.next('MESSAGE_CREATE', 1999);
  const loaded = new Set();
  for (const { t, d } of client.frames) {
    if (t === 'GUILD_CREATE') loaded.add(d.id);
    if (t === 'MESSAGE_CREATE') expect(loaded.has(d.guild_id)).toBe(true);
  }
  expect(client.all('GUILD_CREATE')).toHaveLength(2000);
});
