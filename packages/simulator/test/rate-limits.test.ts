import { expect, test } from 'vitest';
import { setUp } from './clients.ts';

const hi = { content: 'hi' };

async function statuses(count: number, send: (index: number) => Promise<{ status: number }>) {
  const all = [];
  for (let index = 0; index < count; index++) all.push((await send(index)).status);
  return all;
}

test('a bucket with fixed windows counts down in its headers, refuses, and resets', async () => {
  const buckets = { createMessage: { limit: 5, windowMs: 5000, refill: 'window' } } as const;
  const { sim, clock, api, channel } = await setUp({ buckets });
  const post = (id = channel) => api(`POST /channels/${id}/messages`, hi);
  const first = await post();
  expect(first.headers).toMatchObject({
    'x-ratelimit-limit': '5',
    'x-ratelimit-remaining': '4',
    'x-ratelimit-reset-after': '5.000',
    'x-ratelimit-reset': (clock.now() / 1000 + 5).toFixed(3),
  });
  clock.advance(1250);
  expect(await statuses(4, () => post())).toEqual([200, 200, 200, 200]);
  expect(await post()).toMatchObject({
    status: 429,
    body: { retry_after: 3.75, global: false },
    headers: { 'retry-after': '4', 'x-ratelimit-scope': 'user', 'x-ratelimit-remaining': '0', via: '1.1 google' },
  });
  const elsewhere = await post(sim.world.textChannelIds()[1]);
  expect(elsewhere.status).toBe(200);
  expect(elsewhere.headers['x-ratelimit-bucket']).toBe(first.headers['x-ratelimit-bucket']);
  clock.advance(3750);
  expect((await post()).status).toBe(200);
  expect(sim.violations.counts()).toEqual({ 'foretold-429': 1 });
  expect(sim.stats).toMatchObject({ rateLimited: 1, foretold429s: 1, invalidRequests: 1 });
});

test('a 429 is not a violation if its request was sent before any response arrived', async () => {
  const { sim, clock, api, channel } = await setUp({ latencyMs: 80 });
  const replies = Promise.all(Array.from({ length: 6 }, () => api(`POST /channels/${channel}/messages`, hi)));
  for (const _ of ['there', 'back']) {
    await expect.poll(clock.pending).toBe(6);
    clock.advance(40);
  }
  await replies;
  expect(sim.stats).toMatchObject({ rateLimited: 1, foretold429s: 0 });
});

test('reactions share one bucket per channel, and the first 429 on a new route is not a violation', async () => {
  const { sim, api, channel } = await setUp();
  const [one, two] = [sim.user.say('1'), sim.user.say('2')].map(
    ({ id }) => `/channels/${channel}/messages/${id}/reactions`,
  );
  expect((await api(`PUT ${one}/👍/@me`)).status).toBe(204);
  await api(`PUT ${two}/🎉/@me`);
  await api(`DELETE ${two}`);
  expect(sim.rest.requests().map(({ status, foretold }) => [status, foretold])).toEqual([
    [204, undefined],
    [429, true],
    [429, false],
  ]);
  expect(sim.world.messages.list(channel)[0].reactions).toMatchObject([{ emoji: { name: '👍' }, count: 1, me: true }]);
});

test("a delete falls in one of three buckets by the message's age", async () => {
  const { sim, api, channel } = await setUp();
  const ids = [0, 60_000, 15 * 86_400_000].map((ageMs) => sim.user.say('old', { ageMs }).id);
  const replies = [];
  for (const id of [...ids, ids[2]]) replies.push(await api(`DELETE /channels/${channel}/messages/${id}`));
  expect(replies.map(({ status, headers }) => `${status} ${headers['x-ratelimit-limit']}`)).toEqual([
    '204 5',
    '204 3',
    '204 30',
    '404 5',
  ]);
  expect(new Set(replies.map(({ headers }) => headers['x-ratelimit-bucket'])).size).toBe(3);
});

test('renames have a limit that no header shows', async () => {
  const { sim, clock, api, channel } = await setUp();
  const edit = (body) => api(`PATCH /channels/${channel}`, body);
  await edit({ name: 'a' });
  await edit({ topic: 'b' });
  expect(await edit({ name: 'c' })).toMatchObject({
    body: { retry_after: 600 },
    headers: { 'x-ratelimit-remaining': '7' },
  });
  expect((await edit({ nsfw: true })).status).toBe(200);
  expect(sim.violations.count()).toBe(0);
  clock.advance(1000);
  await edit({ name: 'd' });
  expect(sim.violations.counts()).toEqual({ 'foretold-429': 1 });
});

test('the global limit is per credential, and does not apply to interactions', async () => {
  const { sim, clock, api } = await setUp({ globalLimit: 2, extraBots: 1 });
  const me = (authorization = `Bot ${sim.token}`) => api('GET /users/@me', undefined, { authorization });
  expect(await statuses(2, () => me())).toEqual([200, 200]);
  const refused = await me();
  expect(refused).toMatchObject({
    body: { global: true },
    headers: { 'x-ratelimit-global': 'true', 'x-ratelimit-scope': 'global' },
  });
  expect(refused.headers).not.toHaveProperty('x-ratelimit-bucket');
  expect((await me(`Bot ${sim.bots[1].token}`)).body.id).toBe(sim.bots[1].id);
  expect((await me(`Bearer ${sim.issueBearerToken()}`)).body.id).toBe(sim.user.id);
  expect(await statuses(3, () => api('GET /gateway', undefined, { authorization: undefined }))).toEqual([
    200, 200, 429,
  ]);

  for (const _ of ['one token', 'another']) {
    const { id, token } = sim.user.interact({ type: 2, data: { name: 'any', type: 1 } });
    expect((await api(`POST /interactions/${id}/${token}/callback`, { type: 4, data: hi })).status).toBe(204);
    expect(await statuses(5, () => api(`POST /webhooks/${sim.applicationId}/${token}`, hi))).toEqual(
      Array(5).fill(200),
    );
  }
  clock.advance(1000);
  expect((await me()).status).toBe(200);
  expect(sim.violations.counts()).toEqual({ 'global-limit': 2 });
});

test.each([
  ['user', 'foretold-429', 2],
  ['shared', 'foretold-429', 0],
  ['global', 'global-limit', 2],
])(
  'an injected %s 429 lasts for its retry time, and only ignoring it is a violation',
  async (scope, kind, invalidRequests) => {
    const { sim, clock, api } = await setUp();
    sim.rest.fail({ kind: 'rate-limit', scope, retryAfterMs: 2000 });
    expect((await api('GET /users/@me')).headers['x-ratelimit-scope']).toBe(scope);
    expect(sim.violations.count()).toBe(0);
    clock.advance(1500);
    expect((await api('GET /users/@me')).body.retry_after).toBe(0.5);
    clock.advance(500);
    expect((await api('GET /users/@me')).status).toBe(200);
    expect(sim.violations.counts()).toEqual({ [kind]: 1 });
    expect(sim.stats.invalidRequests).toBe(invalidRequests);
  },
);

test('too many invalid requests within the window cause a ban', async () => {
  const { sim, clock, api } = await setUp({ invalidRequestLimit: 3 });
  const unauthorized = () => api('GET /users/@me', undefined, { authorization: undefined });
  await statuses(2, unauthorized);
  clock.advance(600_000);
  await statuses(2, unauthorized);
  await api('GET /channels/1');
  expect(sim.rest.banned).toBe(false);
  await unauthorized();
  const banned = await api('GET /users/@me');
  expect(banned).toMatchObject({
    status: 429,
    body: expect.stringContaining('1015'),
    headers: { 'retry-after': '3600' },
  });
  expect(Object.keys(banned.headers).join()).not.toMatch(/via|ratelimit/);
  clock.advance(1000);
  await api('GET /users/@me');
  expect(sim.violations.counts()).toEqual({ 'cloudflare-ban': 1, 'request-while-banned': 1 });
  clock.advance(3_599_000);
  expect((await api('GET /users/@me')).status).toBe(200);
});

test('using a deleted webhook or a revoked token again is a violation', async () => {
  const { sim, clock, api, channel } = await setUp();
  const { id, token } = (await api(`POST /channels/${channel}/webhooks`, { name: 'Hook' })).body;
  expect((await api(`POST /webhooks/${id}/${token}`, hi)).status).toBe(204);
  expect((await api(`POST /webhooks/${id}/${token}?wait=true`, hi)).body.webhook_id).toBe(id);
  expect((await api(`POST /webhooks/${id}/wrong`, hi)).body.code).toBe(50027);
  expect((await api(`GET /webhooks/${id}/${token}/messages/1`)).body.code).toBe(10008);
  sim.actions.deleteWebhook(id);
  sim.revokeToken(sim.token);
  for (const expected of [{}, { 'dead-webhook-reused': 1, 'dead-token-reused': 1 }]) {
    clock.advance(2000);
    expect((await api(`POST /webhooks/${id}/${token}`, hi)).body.code).toBe(10015);
    expect((await api('GET /users/@me')).status).toBe(401);
    expect(sim.violations.counts()).toEqual(expected);
  }
});
