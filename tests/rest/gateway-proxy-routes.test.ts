import { execFile, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { request as httpRequest } from 'node:http';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { concurrently, type ProxyFixture, SECRET, type SendOptions, send, startProxyFixture } from './proxy-fixture.ts';

const GATEWAY_PROXY_URL = 'ws://127.0.0.1:9/bots';
const NO_TOKEN = { headers: { authorization: undefined } };
const PYTHON = '/usr/bin/python3';
const hasDiscordPy = spawnSync(PYTHON, ['-c', 'import discord']).status === 0;

let fixture: ProxyFixture;
beforeAll(async () => {
  const options = { extraBots: 1, interactionDeadlineMs: 60_000, globalLimit: Number.POSITIVE_INFINITY };
  fixture = await startProxyFixture(options, (sim) => ({
    GATEWAY_PROXY_URL,
    GATEWAY_PROXY_SHARDS: '3',
    EXTRA_BOT_TOKENS: sim.bots.at(-1)?.token,
  }));
});
afterAll(() => fixture.close());

const newInteraction = () => fixture.sim.user.interact({ type: 2, data: { id: '1', name: 'test', type: 1 } });
const newWebhook = () => fixture.sim.actions.createWebhook(fixture.newChannel());

function answerInteraction(proxy: { url: string }, options: SendOptions) {
  const { id, token } = newInteraction();
  return send(proxy, `POST /interactions/${id}/${token}/callback`, {
    ...options,
    body: { type: 4, data: { content: 'a' } },
  });
}

/** Sends requests with wrong webhook tokens, each of which Discord answers with 401. */
function guessTokens(proxy: { url: string }, options: SendOptions) {
  const { id } = newWebhook();
  return concurrently(60, (index) => send(proxy, `GET /webhooks/${id}/wrong${index}/messages/@original`, options));
}

test("the main bot gets the gateway proxy's address, and an extra bot gets Discord's", async () => {
  const { proxy, sim } = fixture;
  const asMain = { headers: { authorization: `Bot ${sim.token}` } };
  expect((await send(proxy, 'GET /gateway/bot', asMain)).json).toMatchObject({
    url: GATEWAY_PROXY_URL,
    shards: 3,
    session_start_limit: { max_concurrency: 1_000, remaining: 1_000_000 },
  });
  for (const options of [asMain, NO_TOKEN, {}]) {
    expect((await send(proxy, 'GET /api/gateway?a=b', options)).json).toEqual({ url: GATEWAY_PROXY_URL });
  }
  expect(sim.rest.requests({ path: '/gateway' })).toEqual([]);
  const extra = sim.bots.at(-1);
  for (const headers of [{ authorization: `Bot ${extra?.token}` }, { bot_id: extra?.id }]) {
    expect((await send(proxy, 'GET /gateway/bot', { headers })).json.url).toBe(sim.gateway.url);
  }
});

test("callbacks, follow-ups and webhooks work without a token, and Discord does not get the bot's", async () => {
  const { proxy, sim } = fixture;
  const { id, token } = newInteraction();
  const webhook = newWebhook();
  const body = { content: 'text' };
  const before = sim.rest.requests().length;
  const statuses = [];
  for (const [route, options] of [
    [`POST /interactions/${id}/${token}/callback`, { body: { type: 5 } }],
    [`PATCH /webhooks/${sim.applicationId}/${token}/messages/%40original`, { body }],
    [`POST /webhooks/${sim.applicationId}/${token}`, { body }],
    [`POST /webhooks/${webhook.id}/${webhook.token}?wait=true`, { body }],
  ] as const) {
    const headers = { authorization: undefined, bot_id: sim.bots[0]?.id };
    statuses.push((await send(proxy, route, { ...options, headers })).status);
  }
  expect(statuses).toEqual([204, 200, 200, 200]);
  expect(
    sim.rest
      .requests()
      .slice(before)
      .map(({ headers }) => 'authorization' in headers),
  ).toEqual([false, false, false, false]);
});

test('everything else without a token is refused, and so are browsers and wrong tokens', async () => {
  const { proxy, sim } = fixture;
  const { id, token } = newWebhook();
  const before = sim.rest.requests().length;
  const routes = [
    'GET /gateway/bot',
    'POST /gateway',
    'GET /users/@me',
    'POST /oauth2/token',
    `GET /webhooks/${id}`,
    `GET /webhooks/${id}/`,
    `GET /channels/1/webhooks/${id}/${token}`,
    `GET /webhooks/${id}/${token}/channels/1`,
    `GET /webhooks/${id}/..%2f..%2fusers`,
  ];
  for (const route of routes) expect((await send(proxy, route, NO_TOKEN)).proxyError, route).toBe('not-admitted');
  for (const header of [{ origin: 'null' }, { 'sec-fetch-site': 'cross-site' }, { authorization: 'Bot wrong' }]) {
    const headers = { authorization: undefined, ...header };
    expect((await send(proxy, `GET /webhooks/${id}/${token}`, { headers })).proxyError).toBe('not-admitted');
  }
  expect(sim.rest.requests()).toHaveLength(before);
});

test('without GATEWAY_PROXY_URL, nothing is admitted without a token and Discord gives its own address', async () => {
  const proxy = await fixture.addProxy({ GATEWAY_PROXY_URL: undefined });
  expect((await send(proxy, 'GET /gateway', NO_TOKEN)).proxyError).toBe('not-admitted');
  expect((await answerInteraction(proxy, NO_TOKEN)).proxyError).toBe('not-admitted');
  expect((await send(proxy, 'GET /gateway/bot')).json.url).toBe(fixture.sim.gateway.url);
  await proxy.kill();
});

test('callers without a token can use only their own parts of the invalid-request budget', async () => {
  const proxy = await fixture.addProxy({ REST_INVALID_LIMIT: '50' });
  const countSent = (responses: { status: number }[]) => responses.filter(({ status }) => status === 401).length;
  expect(countSent(await guessTokens(proxy, NO_TOKEN))).toBe(10);
  expect(await answerInteraction(proxy, NO_TOKEN)).toMatchObject({ status: 429, proxyError: 'invalid-budget' });

  // This request makes the address known, so the failures of unknown addresses no longer count against it.
  expect((await send(proxy, 'GET /users/@me')).status).toBe(200);
  expect((await answerInteraction(proxy, NO_TOKEN)).status).toBe(204);
  expect(countSent(await guessTokens(proxy, NO_TOKEN))).toBe(10);
  expect((await send(proxy, 'GET /users/@me')).status).toBe(200);
  expect((await answerInteraction(proxy, {})).status).toBe(204);
  await proxy.kill();
});

test('callers without a token can fill only their own queues and memory', async () => {
  const proxy = await fixture.addProxy({ REST_MAX_QUEUE: '2', REST_MAX_BODY_MB: '1' });
  await send(proxy, 'GET /users/@me');
  const refusals = new Set<unknown>();
  // Each request announces a body and never sends it.
  const hold = async (path: string, bytes: number) => {
    const headers = { 'content-length': bytes, expect: '100-continue' };
    const request = httpRequest(`${proxy.url}/api/v10${path}`, { method: 'POST', headers, agent: false });
    request.on('error', () => {}).on('response', (response) => refusals.add(response.headers['x-proxy-error']));
    await Promise.race([once(request, 'continue'), once(request, 'response')]);
    return request;
  };
  const held = [];
  for (const path of ['/webhooks/1/token', '/interactions/1/token/callback']) {
    for (let index = 0; index < 25; index++) held.push(await hold(path, index < 5 ? 2 ** 20 - 25 : 1));
  }
  expect(refusals).toEqual(new Set(['queued-bytes-full', 'queue-full']));
  const body = { content: 'x'.repeat(500) };
  expect((await send(proxy, `POST /channels/${fixture.newChannel()}/messages`, { body })).status).toBe(200);
  expect((await answerInteraction(proxy, {})).status).toBe(204);
  for (const request of held) request.destroy();
  await proxy.kill();
});

test("a caller without a token cannot mark an application's id as a deleted webhook", async () => {
  const { proxy, sim } = fixture;
  // The application of an older bot has another id than its user, so the proxy does not know that id.
  const path = '/webhooks/123456789012345678';
  const guess = () => send(proxy, `POST ${path}/${'a'.repeat(68)}`, { ...NO_TOKEN, body: { content: 'a' } });
  expect(await guess()).toMatchObject({ json: { code: 10015 }, proxyError: undefined });
  expect((await guess()).proxyError).toBe('dead-webhook');
  const { token } = newInteraction();
  await send(proxy, `POST ${path}/${token}`, { headers: { authorization: SECRET }, body: { content: 'a' } });
  expect(sim.rest.requests({ path: `${path}/${token}` })).toHaveLength(1);
});

test.runIf(hasDiscordPy)("discord.py waits and retries after the proxy's own 429", async () => {
  const { proxy, sim } = fixture;
  const channelId = fixture.newChannel();
  sim.rest.fail({ kind: 'rate-limit', path: `${channelId}/messages`, retryAfterMs: 2_000 });
  const script = fileURLToPath(new URL('send-with-discord-py.py', import.meta.url));
  const env = { API_URL: `${proxy.url}/api/v10`, GATEWAY_PROXY_URL, DISCORD_TOKEN: sim.token, CHANNEL_ID: channelId };
  const { stdout } = await promisify(execFile)(PYTHON, [script], { env, timeout: 60_000 });
  expect(stdout).toMatch(/^(429 wait-too-long\n)+200 None\n$/);
  expect(sim.world.messages.list(channelId).map(({ content }) => content)).toEqual(['hello']);
});
