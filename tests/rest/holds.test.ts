import { shardyard, startRedis, type TestRedis, type TestService } from '@shardyard/harness';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { type ProxyFixture, queuedCount, send, startProxyFixture } from './proxy-fixture.ts';

const DAY_MS = 86_400_000;
const body = { content: 'a' };
const headers = { 'x-proxy-max-wait-ms': '20000' };

let redis: TestRedis;
let fixture: ProxyFixture;
let leader: TestService;
let follower: TestService;

beforeAll(async () => {
  redis = await startRedis();
  const options = { everyBucket: { limit: 50, windowMs: 1_000 }, interactionDeadlineMs: 60_000 };
  fixture = await startProxyFixture(options, { REDIS_URL: redis.url });
  leader = fixture.proxy;
  follower = await fixture.addProxy();
});
afterAll(() => Promise.all([fixture.close(), redis.close()]));

async function holds(...args: string[]) {
  const command = shardyard(['holds', ...args], { REDIS_URL: redis.url }).spawn();
  return { code: await command.exited, output: command.output };
}
const sentTo = (path: string) => fixture.sim.rest.requests({ path }).length;

test("a 404 for the application's id as a webhook does not stop follow-ups", async () => {
  const { sim } = fixture;
  const path = `/webhooks/${sim.applicationId}`;
  expect(await send(leader, `GET ${path}`)).toMatchObject({ status: 404, json: { code: 10015 } });
  expect(await send(leader, `GET ${path}`)).toMatchObject({ proxyError: 'dead-webhook', json: { code: 10015 } });
  const { id, token } = sim.user.interact({ type: 2, data: { id: '1', name: 'test', type: 1 } });
  await send(leader, `POST /interactions/${id}/${token}/callback`, { body: { type: 5 } });
  expect((await send(leader, `PATCH ${path}/${token}/messages/@original`, { body })).status).toBe(200);
  expect((await send(follower, `POST ${path}/${token}`, { body })).status).toBe(200);
});

test("a shared 429 on a published message holds only that message, with Discord's code", async () => {
  const { sim } = fixture;
  const messages = `/channels/${sim.actions.createChannel(sim.world.guildIds[0], { type: 5 }).id}/messages`;
  const post = async () => `${messages}/${(await send(leader, `POST ${messages}`, { body })).json.id}`;
  const [published, other] = [await post(), await post()];
  expect((await send(leader, `POST ${published}/crosspost`)).status).toBe(200);
  for (let edit = 0; edit < 3; edit++) await send(leader, `PATCH ${published}`, { body });
  const refusals = [];
  for (const replica of [follower, leader]) refusals.push(await send(replica, `PATCH ${published}`, { body, headers }));
  for (const replica of [follower, leader]) {
    expect((await send(replica, `PATCH ${other}`, { body, headers })).status).toBe(200);
  }
  const refusal = {
    status: 429,
    headers: { 'x-ratelimit-scope': 'shared' },
    json: { code: 20028, message: 'The resource is being rate limited.' },
  };
  expect(refusals).toMatchObject([refusal, refusal]);
  expect(sim.rest.requests({ method: 'PATCH', path: published })).toHaveLength(4);
});

test("Cloudflare's block of invites holds only invites, on every replica and after a restart, until it is lifted", async () => {
  const { sim } = fixture;
  const read = (replica: TestService, path: string) => send(replica, `GET ${path}`, { headers });
  sim.rest.blockRoute(/\/invites\//, DAY_MS);
  const first = await read(follower, '/invites/a');
  for (const replica of [leader, follower]) expect((await read(replica, '/users/@me')).status).toBe(200);
  expect(first).toMatchObject({ status: 429, proxyError: 'route-blocked' });
  expect(first.json.retry_after).toBeGreaterThan(86_000);

  await Promise.all([leader.kill(), follower.kill()]);
  await Promise.all([leader.start(), follower.start()]);
  for (const replica of [leader, follower]) {
    expect((await read(replica, '/invites/b')).proxyError).toBe('route-blocked');
    expect((await read(replica, '/users/@me')).status).toBe(200);
  }
  expect(sentTo('/invites/')).toBe(1);

  const [, id = ''] = /^(\w+) {2}route {2}24 h left {2}GET \/invites\/:code$/m.exec((await holds()).output) ?? [];
  sim.rest.heal();
  expect(await holds('lift', id)).toEqual({ code: 0, output: `${id} lifted: GET /invites/:code\n` });
  for (const replica of [leader, follower]) expect((await read(replica, '/invites/b')).json.code).toBe(10006);
  expect(await holds('lift', id)).toMatchObject({ code: 78, output: expect.stringContaining('There is no hold') });
});

test('a ban holds everything after one check, and lifting it releases the requests that wait', async () => {
  const { sim } = fixture;
  const requestsBefore = sim.stats.requests;
  // The check below is a request during a ban, which the simulator records if it is slow.
  expect(sim.violations.list()).toEqual([]);
  sim.rest.ban(600_000);
  expect((await send(follower, 'GET /users/@me', { headers })).proxyError).toBe('banned');
  const waiting = send(leader, `GET /channels/${fixture.newChannel()}`);
  await expect.poll(() => queuedCount(leader)).toBe(1);
  expect(JSON.parse((await holds('--json')).output)[0]).toMatchObject({ kind: 'ban', covers: 'every request' });
  expect(sim.stats.requests - requestsBefore).toBe(2);

  sim.rest.heal();
  await holds('lift', '--all');
  expect((await waiting).status).toBe(200);
  expect((await holds()).output).toBe('The REST proxy holds no requests.\n');
});
