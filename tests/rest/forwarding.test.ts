import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { connect } from 'node:net';
import { Reply } from '@shardyard/simulator';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import {
  concurrently,
  metric,
  type ProxyFixture,
  queuedCount,
  SECRET,
  send,
  startProxyFixture,
  statusesOf,
} from './proxy-fixture.ts';

let fixture: ProxyFixture;
beforeAll(async () => {
  const limits = {
    everyBucket: { limit: 100, windowMs: 1_000 },
    buckets: { editMessage: { limit: 1, windowMs: 600_000 } },
  };
  fixture = await startProxyFixture({ extraBots: 1, globalLimit: 1_000, ...limits }, (sim) => ({
    EXTRA_BOT_TOKENS: sim.bots[1]?.token,
    REST_GLOBAL_LIMIT: '1000',
    REST_MAX_BODY_MB: '1',
    REST_MAX_QUEUE: '8',
    REST_TIMEOUT_MS: '3000',
  }));
});
afterAll(() => fixture.close());

const receivedByDiscord = (path: string) => fixture.sim.rest.requests({ path });

/** Returns a route whose bucket is empty for ten minutes, so that requests to it stay queued. */
async function exhaustedRoute(): Promise<string> {
  const channel = fixture.newChannel();
  const { json } = await send(fixture.proxy, `POST /channels/${channel}/messages`, { body: { content: 'a' } });
  const route = `PATCH /channels/${channel}/messages/${json.id}`;
  await send(fixture.proxy, route, { body: { content: 'b' } });
  return route;
}

/** Writes raw HTTP to the proxy, and returns the first bytes of its response. */
async function sendRaw(text: string): Promise<string> {
  const socket = connect(Number(new URL(fixture.proxy.url).port), '127.0.0.1');
  socket.write(text);
  const [bytes] = await once(socket, 'data');
  socket.destroy();
  return String(bytes);
}

describe.concurrent('forwarding', () => {
  test('an unknown route is forwarded with its query, body, status and headers unchanged', async () => {
    const [sent, returned] = [randomBytes(300_000), randomBytes(200_000)];
    fixture.sim.rest.route({
      on: 'POST /channels/:channel/holograms',
      handle: () => new Reply(202, returned, { 'content-type': 'image/png', 'x-future': 'yes' }),
    });
    const json = '--part-boundary\r\nContent-Disposition: form-data; name="payload_json"\r\n\r\n{ "a" : 1.0 }\r\n';
    const head = '--part-boundary\r\nContent-Disposition: form-data; name="files[0]"; filename="a.bin"\r\n\r\n';
    const body = Buffer.concat([Buffer.from(json + head), sent, Buffer.from('\r\n--part-boundary--\r\n')]);
    const path = `/channels/${fixture.newChannel()}/holograms?&id=1&id=2&q=%2F%20`;
    const headers = {
      'content-type': 'multipart/form-data; boundary=part-boundary',
      'x-audit-log-reason': 'caf%C3%A9%25',
      'x-new': '1',
    };
    const response = await send(fixture.proxy, `POST ${path}`, {
      body,
      headers: { ...headers, 'user-agent': 'Mozilla/5.0', 'x-proxy-priority': 'high', 'transfer-encoding': 'chunked' },
    });

    expect(response).toMatchObject({ status: 202, headers: { 'content-type': 'image/png', 'x-future': 'yes' } });
    expect(response.bytes.equals(returned)).toBe(true);
    const [request] = receivedByDiscord('/holograms');
    expect(request?.url).toBe(`/api/v10${path}`);
    expect(request?.body.equals(body)).toBe(true);
    expect(request?.headers).toMatchObject({ ...headers, authorization: `Bot ${fixture.sim.token}` });
    expect(request?.headers['user-agent']).toMatch(/^DiscordBot \(\S+shardyard, \d/);
    expect(JSON.stringify(request?.headers)).not.toMatch(/x-proxy|proxy-secret/);
    expect(await metric(fixture.proxy, /rest_?events/i, 'answered', '/channels/:id/*', '202')).toBe(1);
  });

  test.each([
    ['/api/v10', 10],
    ['/v10', 10],
    ['/api', 10],
    ['//v10', 10],
    ['/api/v9', 9],
  ])('%s reaches version %i', async (prefix, version) => {
    const channel = fixture.newChannel();
    expect((await send(fixture.proxy, `GET ${prefix}/channels/${channel}`)).json.id).toBe(channel);
    expect(receivedByDiscord(channel)[0]?.url).toBe(`/api/v${version}/channels/${channel}`);
  });

  test.each(['/../../escaped', '/%2e%2E/escaped', '/a\\escaped', '/a/..%2fescaped'])('%s is refused', async (path) => {
    expect(await send(fixture.proxy, `GET ${path}`)).toMatchObject({ status: 400, proxyError: 'bad-request' });
    expect(receivedByDiscord('escaped')).toEqual([]);
  });

  test('a path, a Host header or a redirect cannot make the proxy contact another server', async () => {
    const other = new URL(fixture.proxy.url).host;
    await send(fixture.proxy, `GET /api//${other}/elsewhere`, { headers: { host: other } });
    expect(receivedByDiscord('/elsewhere')[0]?.headers.host).toBe(new URL(fixture.sim.apiUrl).host);
    fixture.sim.rest.route({
      on: 'GET /moved',
      handle: () => new Reply(302, undefined, { location: `${fixture.proxy.url}/healthz` }),
    });
    expect((await send(fixture.proxy, 'GET /moved')).status).toBe(302);
  });
});

describe.concurrent('callers', () => {
  const whoIs = async (headers: Record<string, string | undefined>) => {
    const { json, proxyError } = await send(fixture.proxy, 'GET /users/@me', { headers });
    return proxyError ?? json.id;
  };

  test('each way of authorizing acts as the right account', async () => {
    const [main, extra] = fixture.sim.bots;
    const proxied = { 'x-proxy-authorization': SECRET };
    expect(await whoIs({})).toBe(main?.id);
    expect(await whoIs({ bot_id: extra?.id })).toBe(extra?.id);
    expect(await whoIs({ bot_id: '1' })).toBe('unknown-bot');
    expect(await whoIs({ authorization: `Bot ${extra?.token}` })).toBe(extra?.id);
    expect(await whoIs({ ...proxied, authorization: 'Bot' })).toBe(main?.id);
    expect(await whoIs({ ...proxied, authorization: `Bearer ${fixture.sim.issueBearerToken()}` })).toBe(
      fixture.sim.user.id,
    );
    expect(await whoIs({ authorization: undefined })).toBe('not-admitted');
  });

  test('an unauthorized caller is refused before it sends its body, and an authorized one gets 100 Continue', async () => {
    const head = 'POST /api/v10/uploads HTTP/1.1\r\nHost: a\r\nContent-Length: 100\r\n';
    expect(await sendRaw(`${head}\r\n`)).toMatch(/^HTTP\/1.1 401/);
    expect(await sendRaw(`${head}Expect: 100-continue\r\n\r\n`)).toMatch(/^HTTP\/1.1 401/);
    expect(await sendRaw(`${head}Expect: 100-continue\r\nAuthorization: ${SECRET}\r\n\r\n`)).toMatch(/^HTTP\/1.1 100/);
    expect(receivedByDiscord('/uploads')).toEqual([]);
  });

  test.each([{ 'x-proxy-priority': 'urgent' }, { 'x-proxy-max-wait-ms': '-1' }])('%j is refused', async (headers) => {
    expect(await whoIs(headers)).toBe('bad-request');
  });
});

describe.concurrent('faults', () => {
  test.each(['error', 'html', 'reset'] as const)(
    'after a fault of kind %s, only requests that are safe to repeat are retried',
    async (kind) => {
      const channel = fixture.newChannel();
      const path = `/channels/${channel}/messages`;
      const failOnce = (route: string, options = {}) => {
        fixture.sim.rest.fail({ kind, path, afterHandling: true });
        return send(fixture.proxy, route, options);
      };
      expect((await failOnce(`GET ${path}`)).status).toBe(200);
      expect((await failOnce(`POST ${path}`, { body: { content: 'plain' } })).status).toBeGreaterThanOrEqual(500);
      const body = { content: 'nonce', nonce: channel, enforce_nonce: true };
      expect((await failOnce(`POST ${path}`, { body })).status).toBe(200);
      const json = JSON.stringify({ ...body, content: 'upload', nonce: `u${channel}` });
      const form = `--part-boundary\r\nContent-Disposition: form-data; name="payload_json"\r\n\r\n${json}\r\n--part-boundary--\r\n`;
      const headers = { 'content-type': 'multipart/form-data; boundary=part-boundary' };
      expect((await failOnce(`POST ${path}`, { body: form, headers })).status).toBe(200);
      expect(
        fixture.sim.world.messages
          .list(channel)
          .map(({ content }) => content)
          .sort(),
      ).toEqual(['nonce', 'plain', 'upload']);
    },
  );

  test("Discord's 5xx is passed on after three retries", async () => {
    const path = `/channels/${fixture.newChannel()}`;
    fixture.sim.rest.fail({ kind: 'error', status: 503, path, times: Number.POSITIVE_INFINITY });
    expect(await send(fixture.proxy, `GET ${path}`)).toMatchObject({ status: 503, proxyError: undefined });
    expect(receivedByDiscord(path)).toHaveLength(4);
  });

  test('a request that Discord never answers gets a 504, and does not block its route', async () => {
    const path = `/channels/${fixture.newChannel()}`;
    fixture.sim.rest.fail({ kind: 'stall', path });
    expect(await send(fixture.proxy, `GET ${path}`)).toMatchObject({ status: 504, proxyError: 'upstream-timeout' });
    expect((await send(fixture.proxy, `GET ${path}`)).status).toBe(200);
  });

  test.each(['user', 'shared'] as const)(
    'a 429 of scope %s is not passed on, and the request is retried with its body',
    async (scope) => {
      const path = `/channels/${fixture.newChannel()}/messages`;
      fixture.sim.rest.fail({ kind: 'rate-limit', scope, path, retryAfterMs: 600 });
      expect((await send(fixture.proxy, `POST ${path}`, { body: { content: 'again' } })).json.content).toBe('again');
      expect(receivedByDiscord(path).map(({ status }) => status)).toEqual([429, 200]);
    },
  );

  test('the proxy itself answers for a deleted webhook, a wrong webhook token and an expired bearer token', async () => {
    const [deleted, existing] = [
      fixture.sim.actions.createWebhook(fixture.newChannel()),
      fixture.sim.actions.createWebhook(fixture.newChannel()),
    ];
    fixture.sim.actions.deleteWebhook(deleted.id);
    const post = (id: string, token: string) =>
      send(fixture.proxy, `POST /webhooks/${id}/${token}`, { body: { content: 'a' } });
    for (const { json } of await concurrently(5, () => post(deleted.id, deleted.token))) expect(json.code).toBe(10015);
    expect(receivedByDiscord(deleted.id)).toHaveLength(1);
    for (const { json } of await concurrently(5, () => post(existing.id, 'wrong'))) expect(json.code).toBe(50027);
    expect(receivedByDiscord(existing.id)).toHaveLength(1);
    expect((await send(fixture.proxy, `GET /webhooks/${existing.id}/${existing.token}/messages/1`)).json.code).toBe(
      10008,
    );
    expect((await post(existing.id, existing.token)).status).toBe(204);

    const headers = { 'x-proxy-authorization': SECRET, authorization: 'Bearer expired' };
    const responses = await concurrently(5, () => send(fixture.proxy, 'GET /users/@me', { headers }));
    expect(statusesOf(responses)).toEqual([401]);
    expect(responses.filter(({ proxyError }) => proxyError === 'dead-token')).toHaveLength(4);
    expect((await send(fixture.proxy, 'GET /users/@me')).status).toBe(200);
    expect(fixture.proxy.output + (await (await fetch(`${fixture.proxy.url}/metrics`)).text())).not.toContain(
      deleted.token,
    );
  });
});

describe('bounds', () => {
  test.each([{}, { 'transfer-encoding': 'chunked' }])('a body over the limit gets 413, with %j', async (headers) => {
    const options = { body: Buffer.alloc(2 ** 20 + 1), headers: { ...headers, connection: 'keep-alive' } };
    expect(await send(fixture.proxy, 'POST /too-large', options)).toMatchObject({
      status: 413,
      proxyError: 'body-too-large',
    });
    expect(receivedByDiscord('/too-large')).toEqual([]);
  });

  test("a request that would wait too long is refused in Discord's format", async () => {
    const response = await send(fixture.proxy, await exhaustedRoute(), {
      body: {},
      headers: { 'x-proxy-max-wait-ms': '300000' },
    });
    expect(response).toMatchObject({ status: 429, proxyError: 'wait-too-long', json: { global: false } });
    expect(response.json.retry_after).toBeGreaterThan(500);
    expect(Number(response.headers['retry-after'])).toBe(Math.ceil(Number(response.json.retry_after)));
  });

  test('the bytes of waiting bodies are limited, interactions have a separate limit, and a disconnect frees them', async () => {
    const disconnect = new AbortController();
    const body = Buffer.alloc(2 ** 20);
    const routes = await concurrently(4, exhaustedRoute);
    const waiting = routes.map((route) =>
      send(fixture.proxy, route, { body, signal: disconnect.signal }).catch(() => {}),
    );
    await expect.poll(() => queuedCount(fixture.proxy)).toBe(4);
    expect(await send(fixture.proxy, 'POST /more', { body: {} })).toMatchObject({
      status: 503,
      proxyError: 'queued-bytes-full',
    });
    expect(
      (await send(fixture.proxy, 'POST /interactions/1/token/callback', { body: { type: 5 } })).proxyError,
    ).toBeUndefined();
    disconnect.abort();
    await Promise.all(waiting);
    await expect.poll(() => queuedCount(fixture.proxy)).toBe(0);
    expect((await send(fixture.proxy, 'POST /more', { body })).proxyError).toBeUndefined();
  });

  test('a full queue refuses new requests, and the requests of callers that disconnect are not sent', async () => {
    const path = `/channels/${fixture.newChannel()}/messages`;
    const disconnect = new AbortController();
    const post = (content: string, signal?: AbortSignal) =>
      send(fixture.proxy, `POST ${path}`, { body: { content }, signal });
    fixture.sim.rest.fail({ kind: 'rate-limit', path, retryAfterMs: 3_000 });
    const waiting = concurrently(8, () => post('withdrawn', disconnect.signal).catch(() => {}));
    await expect.poll(() => queuedCount(fixture.proxy)).toBe(8);
    expect(await post('refused')).toMatchObject({ status: 503, proxyError: 'queue-full' });
    disconnect.abort();
    await waiting;
    await expect.poll(() => queuedCount(fixture.proxy)).toBe(0);
    await post('kept');
    expect(receivedByDiscord(path).map(({ status }) => status)).toEqual([429, 200]);
  });
});
