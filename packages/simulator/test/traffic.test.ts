import { expect, test } from 'vitest';
import { startSimulator } from '../src/index.ts';
import { setUp } from './clients.ts';

test('the audit counts lost, duplicated and reordered messages per guild', async () => {
  const { sim, shard } = await setUp({ guilds: 2 });
  const bot = await shard();
  sim.traffic.send(8);
  sim.user.say('not numbered');
  const messages = (await bot.drain()).map(({ d }) => d);
  const result = (order: number[]) => {
    const audit = sim.traffic.audit();
    for (const index of order) audit.see(messages[index]);
    return audit.result();
  };
  expect(result([1, 0, 2, 3, 4, 5, 7, 6, 8])).toEqual({ sent: 8, received: 8, lost: 0, doubled: 0, outOfOrder: 0 });
  expect(result([2, 2, 0, 0, 1, 3, 4])).toEqual({ sent: 8, received: 5, lost: 3, doubled: 2, outOfOrder: 1 });
  expect(() => sim.traffic.audit().record(messages[0].guild_id, 5)).toThrow('never sent');
});

test('traffic at a fixed rate follows the clock until it is stopped', async () => {
  const { sim, clock } = await setUp();
  const run = sim.traffic.start({ perSecond: 1000 });
  clock.advance(2500);
  run.stop();
  clock.advance(1000);
  expect(run.sent).toBe(2500);
  expect(sim.traffic.audit().result().sent).toBe(2500);
});

test('the realistic mix has every kind, from real members in real channels', async () => {
  const { sim, api, shard } = await setUp();
  const bot = await shard();
  sim.traffic.send(300, { mix: 'realistic', content: (number) => `"${number}"` });
  const events = await bot.drain();
  expect(new Set(events.map(({ t }) => t))).toEqual(
    new Set(['MESSAGE_CREATE', 'PRESENCE_UPDATE', 'TYPING_START', 'GUILD_MEMBER_UPDATE']),
  );
  const { d } = events.find(({ t }) => t === 'MESSAGE_CREATE');
  expect(d.content).toBe('"1"');
  expect(sim.world.guild(d.guild_id).members.get(d.author.id)).toEqual({ ...d.member, user: d.author });
  const reply = { content: 'ok', message_reference: { message_id: d.id } };
  expect((await api(`POST /channels/${d.channel_id}/messages`, reply)).status).toBe(200);
});

test('a flood waits for a client that does not read', async () => {
  const { sim, shard } = await setUp();
  const bot = await shard();
  bot.socket.pause();
  const flood = sim.traffic.flood(40_000);
  const sent = () => sim.traffic.audit().result().sent;
  const readings: number[] = [];
  await expect.poll(() => readings.push(sent()) && readings.at(-1) === readings.at(-2), { interval: 100 }).toBe(true);
  expect(sent()).toBeLessThan(40_000);
  bot.socket.resume();
  await flood;
  expect(await bot.drain()).toHaveLength(40_000);
});

test('prepared traffic is not sent until it is released', async () => {
  const { sim, api, shard } = await setUp();
  const bot = await shard();
  const release = sim.traffic.prepare(100);
  await api('GET /gateway');
  expect(bot.frames).toEqual([]);
  release();
  expect(await bot.drain()).toHaveLength(100);
});

test('closing cancels every timer and rejects every pending wait', async () => {
  const { sim, clock, shard } = await setUp();
  await shard();
  sim.traffic.start({ perSecond: 10 });
  const waiting = expect(sim.user.ask('anyone?')).rejects.toThrow('closed');
  await sim.close();
  await waiting;
  expect(clock.pending()).toBe(0);
});

test('an unknown or invalid option throws an error that names it', async () => {
  await expect(startSimulator({ guild: 3 })).rejects.toThrow('no option "guild"');
  await expect(startSimulator({ latencyMs: -1 })).rejects.toThrow('"latencyMs" must be');
});
