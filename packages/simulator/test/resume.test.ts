import { expect, test } from 'vitest';
import { setUp } from './clients.ts';

test('a resume replays from any stored seq, in order, and then sends RESUMED', async () => {
  const { sim, shard, resume } = await setUp();
  const first = await shard();
  sim.traffic.send(2);
  await first.drain();
  sim.gateway.cut();
  sim.traffic.send(2);
  expect(first.ready.resume_gateway_url).not.toBe(sim.gateway.url);
  const second = await resume(first.ready.session_id, first.seq + 1, first.ready.resume_gateway_url);
  expect((await second.drain()).map(({ t, s }) => [t, s - first.seq])).toEqual([
    ['MESSAGE_CREATE', 2],
    ['MESSAGE_CREATE', 3],
    ['MESSAGE_CREATE', 4],
    ['RESUMED', 5],
  ]);
  expect(sim.stats).toMatchObject({ identifies: 1, resumes: 1, replayed: 3 });
  expect(sim.violations.list()).toEqual([]);
});

test('a resume takes the session from a socket that is still open', async () => {
  const { sim, shard, resume } = await setUp();
  const old = await shard();
  old.socket.pause();
  const successor = await resume(old.ready.session_id, old.seq);
  await successor.next('RESUMED');
  old.socket.close(1000);
  old.socket.resume();
  expect(await old.closed).toBe(4000);
  sim.traffic.send(1);
  expect((await successor.next('MESSAGE_CREATE')).nonce).toBe('n1');
});

test.each([
  ['client', 1000, false],
  ['client', 1001, false],
  ['client', 3000, true],
  ...[1000, 1001, 4000, 4001, 4002, 4005, 4008].map((code) => ['server', code, true]),
  ...[4003, 4004, 4007, 4009, 4010, 4011, 4012, 4013, 4014].map((code) => ['server', code, false]),
])('after the %s closes with %i, resumable is %s', async (who, code, resumable) => {
  const { sim, shard, resume } = await setUp();
  const bot = await shard();
  if (who === 'client') bot.socket.close(code);
  else sim.gateway.close(code);
  expect(await bot.closed).toBe(code);
  await expect.poll(() => sim.gateway.openConnections).toBe(0);
  const again = await resume(bot.ready.session_id, bot.seq);
  expect(await again.next(resumable ? 'RESUMED' : 9)).toEqual(resumable ? {} : false);
});

test.each([
  ['waiting too long', {}, 180_000],
  ['too many missed events', { replayEvents: 9 }, 0],
  ['too many missed bytes', { replayBytes: 5000 }, 0],
])('a session is lost by %s', async (_, options, awayMs) => {
  const { sim, clock, shard, resume } = await setUp(options);
  const bot = await shard();
  sim.gateway.cut();
  sim.traffic.send(10);
  clock.advance(awayMs);
  expect(await (await resume(bot.ready.session_id, bot.seq)).next(9)).toBe(false);
  expect(sim.stats).toMatchObject({ resumes: 0, failedResumes: 1 });
});

test.each([
  [{ guilds: 1 }, 100],
  [{ guilds: 4 }, 300],
  [{ guilds: 50 }, 3_500],
  [{ guilds: 1, replayEvents: 200 }, 200],
])('with %o, a session keeps exactly %i events', async (options, bound) => {
  for (const missed of [bound, bound + 1]) {
    const { sim, shard, resume } = await setUp(options);
    const bot = await shard();
    sim.gateway.cut();
    sim.traffic.send(missed);
    await (await resume(bot.ready.session_id, bot.seq)).next(missed > bound ? 9 : 'RESUMED');
    expect(sim.stats.replayed).toBe(missed > bound ? 0 : bound);
  }
});

test('the events that a heartbeat has confirmed are not replayed', async () => {
  const { sim, shard, resume } = await setUp();
  const bot = await shard();
  bot.send(1, bot.seq);
  await bot.next(11);
  sim.gateway.cut();
  expect(await (await resume(bot.ready.session_id, bot.seq - 1)).next(9)).toBe(false);
});

test('a session that lags sends its events later and in order, while heartbeats are answered at once', async () => {
  const { sim, clock, shard } = await setUp();
  const bot = await shard();
  sim.gateway.lag(1, 1_500);
  sim.gateway.dispatch('FIRST', {});
  sim.gateway.lag(1, 0);
  sim.gateway.dispatch('SECOND', {});
  expect(await bot.drain()).toEqual([]);
  clock.advance(1_500);
  expect((await bot.drain()).map(({ t }) => t)).toEqual(['FIRST', 'SECOND']);
});

test('resuming with a seq that was never sent, or on the base URL, is a violation', async () => {
  const { sim, shard, resume } = await setUp();
  const bot = await shard();
  await (await resume(bot.ready.session_id, bot.seq, sim.gateway.url)).next('RESUMED');
  expect(await (await resume(bot.ready.session_id, 999)).closed).toBe(4007);
  expect(sim.violations.counts()).toEqual({ 'resume-on-base-url': 1, 'resume-bad-seq': 1 });
});

test('resuming on the base URL is allowed after the resume URL failed', async () => {
  const { sim, shard, resume } = await setUp();
  const bot = await shard();
  sim.gateway.breakHandshakes({ deadResumeUrl: true });
  await expect(resume(bot.ready.session_id, bot.seq)).rejects.toThrow();
  await (await resume(bot.ready.session_id, bot.seq, sim.gateway.url)).next('RESUMED');
  expect(sim.violations.list()).toEqual([]);
});

test('events that a silenced connection dropped are replayed on resume', async () => {
  const { sim, shard, resume } = await setUp();
  const bot = await shard();
  sim.gateway.silence();
  sim.traffic.send(3);
  bot.send(1, null);
  const again = await resume(bot.ready.session_id, bot.seq);
  expect(await again.drain()).toHaveLength(4);
  expect(bot.frames).toEqual([]);
});

test('ops 1, 7 and 9, withheld ACKs and corrupt frames can be injected into a single shard', async () => {
  const { sim, shard } = await setUp({ maxConcurrency: 2 });
  const [unaffected, affected] = [await shard({ shard: [0, 2] }), await shard({ shard: [1, 2] })];
  sim.gateway.stopAcks(1);
  const beats = sim.stats.heartbeats;
  affected.send(1, null);
  await expect.poll(() => sim.stats.heartbeats).toBe(beats + 1);
  sim.gateway.requestHeartbeat(1);
  sim.gateway.requestReconnect(1);
  sim.gateway.corrupt(1);
  sim.gateway.invalidateSession(true, 1);
  await affected.next(9);
  expect(affected.frames.map(({ op }) => op)).toEqual([1, 7, 9]);
  expect(() => JSON.parse(String(affected.messages.at(-2)))).toThrow();
  expect(unaffected.frames).toEqual([]);
  expect(sim.gateway.sessions().map(({ connected }) => connected)).toEqual([true, false]);
  sim.gateway.expireSessions(1);
  expect(sim.gateway.sessions()).toHaveLength(1);
});

test('handshakes can be refused, slow, or answered with op 7', async () => {
  const { sim, clock, connect } = await setUp();
  sim.gateway.breakHandshakes({ refuse: true });
  await expect(connect()).rejects.toThrow();

  sim.gateway.breakHandshakes({ upgradeDelayMs: 1000, helloDelayMs: 2000 });
  const connecting = connect();
  await expect.poll(() => sim.stats.connections).toBe(2);
  expect(sim.gateway.openConnections).toBe(0);
  clock.advance(1000);
  const slow = await connecting;
  slow.send(1, null);
  await slow.next(11);
  clock.advance(2000);
  await slow.next(10);
  expect(slow.frames.map(({ op }) => op)).toEqual([11, 10]);

  sim.gateway.breakHandshakes({ reconnectInsteadOfHello: true });
  expect(await (await connect()).next(7)).toBeNull();
});
