import { once } from 'node:events';
import { expect, test } from 'vitest';
import { WebSocket } from 'ws';
import { setUp } from './clients.ts';

test('an ACK can wait behind later events', async () => {
  const { sim, clock, shard } = await setUp();
  const bot = await shard();
  sim.gateway.delayAcks(5_000);
  const { heartbeats } = sim.stats;
  bot.send(1, null);
  await expect.poll(() => sim.stats.heartbeats).toBe(heartbeats + 1);
  clock.advance(4_999);
  sim.traffic.send(1);
  clock.advance(1);
  await bot.next(11);
  expect(bot.frames.map(({ op }) => op)).toEqual([0, 11]);
});

test('heartbeats are acknowledged while READY or RESUMED is slow', async () => {
  const { sim, clock, connect, resume } = await setUp();
  sim.gateway.breakHandshakes({ readyDelayMs: 22_000, resumeDelayMs: 30_000 });
  const bot = await connect();
  bot.identify();
  expect([await bot.drain(), sim.stats.identifies]).toEqual([[], 1]);
  clock.advance(22_000);
  const { session_id } = await bot.next('READY');
  const { s } = (await bot.drain()).at(-1);

  sim.gateway.cut();
  const again = await resume(session_id, s);
  expect(await again.drain()).toEqual([]);
  sim.traffic.send(1);
  clock.advance(30_000);
  expect((await again.drain()).map(({ t }) => t)).toEqual(['MESSAGE_CREATE', 'RESUMED']);
  expect(sim.violations.list()).toEqual([]);
});

test('a client that does not wait for a slow READY has spent its identify, and gets no session', async () => {
  const { sim, clock, connect } = await setUp();
  sim.gateway.breakHandshakes({ readyDelayMs: 22_000 });
  const bot = await connect();
  bot.identify();
  bot.identify();
  expect(await bot.closed).toBe(4005);
  clock.advance(22_000);
  expect([sim.gateway.sessions(), sim.gateway.identifyBudget().remaining]).toEqual([[], 999]);
});

test('a bot that is switched over loses the sessions with a wrong count, and is told a valid one', async () => {
  const { sim, api, shard } = await setUp({ shards: 2, maxConcurrency: 2 });
  const [wrong] = [await shard({ shard: [0, 2] }), await shard({ shard: [1, 3] })];
  sim.gateway.requireShardMultiple(3);
  expect(await wrong.closed).toBe(4010);
  expect(sim.gateway.sessions()).toMatchObject([{ shardCount: 3, connected: true }]);
  expect((await api('GET /gateway/bot')).body.shards).toBe(3);
});

test('sequence numbers can jump on one shard', async () => {
  const { sim, shard } = await setUp({ guilds: 16, maxConcurrency: 2 });
  const bots = [await shard({ shard: [0, 2] }), await shard({ shard: [1, 2] })];
  sim.gateway.skipSequence(7, 1);
  sim.traffic.send(16);
  expect(await Promise.all(bots.map(async (bot) => (await bot.drain())[0].s - bot.seq))).toEqual([1, 8]);
});

test('one type of event can be withheld from one shard, with no gap in its sequence numbers', async () => {
  const { sim, shard } = await setUp({ guilds: 16, maxConcurrency: 2 });
  const [other, affected] = [await shard({ shard: [0, 2] }), await shard({ shard: [1, 2] })];
  const sendAgain = sim.gateway.withhold('MESSAGE_CREATE', 1);
  sim.traffic.send(16);
  sim.gateway.dispatch('TYPING_START', { guild_id: affected.guilds[0].id });
  expect(await other.drain()).toHaveLength(other.guilds.length);
  expect(await affected.drain()).toMatchObject([{ t: 'TYPING_START', s: affected.seq + 1 }]);
  sendAgain();
  sim.traffic.send(16);
  expect(await affected.drain()).toHaveLength(affected.guilds.length);
});

test('a connection can be refused with a time to wait', async () => {
  const { sim } = await setUp();
  sim.gateway.breakHandshakes({ retryAfterMs: 4_500 });
  const [request, response] = await once(new WebSocket(sim.gateway.url), 'unexpected-response');
  request.destroy();
  expect([response.statusCode, response.headers['retry-after']]).toEqual([429, '5']);
});
