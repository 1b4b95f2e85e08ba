import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { connect } from 'node:net';
import { Reply } from '@shardyard/simulator';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { call, metric, queued, type Rig, SECRET, startRig, statusesOf, times } from './rig.ts';

let rig: Rig;
beforeAll(async () => {
  const limits = {
    everyBucket: { limit: 100, windowMs: 1_000 },
    buckets: { editMessage: { limit: 1, windowMs: 600_000 } },
  };
  rig = await startRig({ extraBots: 1, globalLimit: 1_000, ...limits }, (sim) => ({
    EXTRA_BOT_TOKENS: sim.bots[1]?.token,
    REST_GLOBAL_LIMIT: '1000',
    REST_MAX_BODY_MB: '1',
    REST_MAX_QUEUE: '8',
    REST_TIMEOUT_MS: '3000',
  }));
});
afterAll(() => rig.close());

const seen = (path: string) => rig.sim.rest.requests({ path });

/** A route whose bucket is spent for ten minutes, so that requests to it stay queued. */
async function jammedRoute(): Promise<string> {
  const channel = rig.newChannel();
  const { json } = await call(rig.proxy, `POST /channels/${channel}/messages`, { body: { content: 'a' } });
  const line = `PATCH /channels/${channel}/messages/${json.id}`;
  await call(rig.proxy, line, { body: { content: 'b' } });
  return line;
}

async function talk(text: string): Promise<string> {
  const socket = connect(Number(new URL(rig.proxy.url).port), '127.0.0.1');
  socket.write(text);
  const [bytes] = await once(socket, 'data');
  socket.destroy();
  return String(bytes);
}

describe.concurrent('forwarding', () => {
  test('a route invented tomorrow passes with its query, bytes, status and headers', async () => {
    const [sent, returned] = [randomBytes(300_000), randomBytes(200_000)];
    rig.sim.rest.route({
      on: 'POST /channels/:channel/holograms',
      handle: () => new Reply(202, returned, { 'content-type': 'image/png', 'x-future': 'yes' }),
    });
    const json = '--part-boundary\r\nContent-Disposition: form-data; name="payload_json"\r\n\r\n{ "a" : 1.0 }\r\n';
    const head = '--part-boundary\r\nContent-Disposition: form-data; name="files[0]"; filename="a.bin"\r\n\r\n';
    const body = Buffer.concat([Buffer.from(json + head), sent, Buffer.from('\r\n--part-boundary--\r\n')]);
    const path = `/channels/${rig.newChannel()}/holograms?&id=1&id=2&q=%2F%20`;
    const headers = {
      'content-type': 'multipart/form-data; boundary=part-boundary',
      'x-audit-log-reason': 'caf%C3%A9%25',
      'x-new': '1',
    };
    const answer = await call(rig.proxy, `POST ${path}`, {
      body,
      headers: { ...headers, 'user-agent': 'Mozilla/5.0', 'x-proxy-priority': 'high', 'transfer-encoding': 'chunked' },
    });

    expect(answer).toMatchObject({ status: 202, headers: { 'content-type': 'image/png', 'x-future': 'yes' } });
    expect(answer.bytes.equals(returned)).toBe(true);
    const [request] = seen('/holograms');
    expect(request?.url).toBe(`/api/v10${path}`);
    expect(request?.body.equals(body)).toBe(true);
    expect(request?.headers).toMatchObject({ ...headers, authorization: `Bot ${rig.sim.token}` });
    expect(request?.headers['user-agent']).toMatch(/^DiscordBot \(\S+shardyard, \d/);
    expect(JSON.stringify(request?.headers)).not.toMatch(/x-proxy|proxy-secret/);
    expect(await metric(rig.proxy, /rest_?events/i, 'answered', '/channels/:id/*', '202')).toBe(1);
  });

  test.each([
    ['/api/v10', 10],
    ['/v10', 10],
    ['/api', 10],
    ['//v10', 10],
    ['/api/v9', 9],
  ])('%s reaches version %i', async (prefix, version) => {
    const channel = rig.newChannel();
    expect((await call(rig.proxy, `GET ${prefix}/channels/${channel}`)).json.id).toBe(channel);
    expect(seen(channel)[0]?.url).toBe(`/api/v${version}/channels/${channel}`);
  });

  test.each(['/../../escaped', '/%2e%2E/escaped', '/a\\escaped', '/a/..%2fescaped'])('%s is refused', async (path) => {
    expect(await call(rig.proxy, `GET ${path}`)).toMatchObject({ status: 400, own: 'bad-request' });
    expect(seen('escaped')).toEqual([]);
  });

  test('a path or Host that names another server, and a redirect, stay with Discord', async () => {
    const other = new URL(rig.proxy.url).host;
    await call(rig.proxy, `GET /api//${other}/elsewhere`, { headers: { host: other } });
    expect(seen('/elsewhere')[0]?.headers.host).toBe(new URL(rig.sim.apiUrl).host);
    rig.sim.rest.route({
      on: 'GET /moved',
      handle: () => new Reply(302, undefined, { location: `${rig.proxy.url}/healthz` }),
    });
    expect((await call(rig.proxy, 'GET /moved')).status).toBe(302);
  });
});

describe.concurrent('callers', () => {
  const whoIs = async (headers: Record<string, string | undefined>) => {
    const { json, own } = await call(rig.proxy, 'GET /users/@me', { headers });
    return own ?? json.id;
  };

  test('each way in acts as the right account', async () => {
    const [main, extra] = rig.sim.bots;
    const proxied = { 'x-proxy-authorization': SECRET };
    expect(await whoIs({})).toBe(main?.id);
    expect(await whoIs({ bot_id: extra?.id })).toBe(extra?.id);
    expect(await whoIs({ bot_id: '1' })).toBe('unknown-bot');
    expect(await whoIs({ authorization: `Bot ${extra?.token}` })).toBe(extra?.id);
    expect(await whoIs({ ...proxied, authorization: 'Bot' })).toBe(main?.id);
    expect(await whoIs({ ...proxied, authorization: `Bearer ${rig.sim.issueBearerToken()}` })).toBe(rig.sim.user.id);
    expect(await whoIs({ authorization: undefined })).toBe('not-admitted');
  });

  test('a stranger is refused before it sends its body, and a caller is invited to', async () => {
    const head = 'POST /api/v10/uploads HTTP/1.1\r\nHost: a\r\nContent-Length: 100\r\n';
    expect(await talk(`${head}\r\n`)).toMatch(/^HTTP\/1.1 401/);
    expect(await talk(`${head}Expect: 100-continue\r\n\r\n`)).toMatch(/^HTTP\/1.1 401/);
    expect(await talk(`${head}Expect: 100-continue\r\nAuthorization: ${SECRET}\r\n\r\n`)).toMatch(/^HTTP\/1.1 100/);
    expect(seen('/uploads')).toEqual([]);
  });

  test.each([{ 'x-proxy-priority': 'urgent' }, { 'x-proxy-max-wait-ms': '-1' }])('%j is refused', async (headers) => {
    expect(await whoIs(headers)).toBe('bad-request');
  });
});

describe.concurrent('faults', () => {
  test.each(['error', 'html', 'reset'] as const)(
    'after a fault of kind %s only what is safe is repeated',
    async (kind) => {
      const channel = rig.newChannel();
      const path = `/channels/${channel}/messages`;
      const failOnce = (line: string, options = {}) => {
        rig.sim.rest.fail({ kind, path, afterHandling: true });
        return call(rig.proxy, line, options);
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
        rig.sim.world.messages
          .list(channel)
          .map(({ content }) => content)
          .sort(),
      ).toEqual(['nonce', 'plain', 'upload']);
    },
  );

  test("Discord's 5xx is passed on after three repeats", async () => {
    const path = `/channels/${rig.newChannel()}`;
    rig.sim.rest.fail({ kind: 'error', status: 503, path, times: Number.POSITIVE_INFINITY });
    expect(await call(rig.proxy, `GET ${path}`)).toMatchObject({ status: 503, own: undefined });
    expect(seen(path)).toHaveLength(4);
  });

  test('a stall ends in a 504 and jams nothing', async () => {
    const path = `/channels/${rig.newChannel()}`;
    rig.sim.rest.fail({ kind: 'stall', path });
    expect(await call(rig.proxy, `GET ${path}`)).toMatchObject({ status: 504, own: 'upstream-timeout' });
    expect((await call(rig.proxy, `GET ${path}`)).status).toBe(200);
  });

  test.each(['user', 'shared'] as const)('a 429 of scope %s is absorbed, and the body sent again', async (scope) => {
    const path = `/channels/${rig.newChannel()}/messages`;
    rig.sim.rest.fail({ kind: 'rate-limit', scope, path, retryAfterMs: 600 });
    expect((await call(rig.proxy, `POST ${path}`, { body: { content: 'again' } })).json.content).toBe('again');
    expect(seen(path).map(({ status }) => status)).toEqual([429, 200]);
  });

  test('a dead webhook, a wrong webhook token and a dead bearer token are answered locally', async () => {
    const [gone, living] = [
      rig.sim.actions.createWebhook(rig.newChannel()),
      rig.sim.actions.createWebhook(rig.newChannel()),
    ];
    rig.sim.actions.deleteWebhook(gone.id);
    const post = (id: string, token: string) =>
      call(rig.proxy, `POST /webhooks/${id}/${token}`, { body: { content: 'a' } });
    for (const { json } of await times(5, () => post(gone.id, gone.token))) expect(json.code).toBe(10015);
    expect(seen(gone.id)).toHaveLength(1);
    for (const { json } of await times(5, () => post(living.id, 'wrong'))) expect(json.code).toBe(50027);
    expect(seen(living.id)).toHaveLength(1);
    expect((await call(rig.proxy, `GET /webhooks/${living.id}/${living.token}/messages/1`)).json.code).toBe(10008);
    expect((await post(living.id, living.token)).status).toBe(204);

    const headers = { 'x-proxy-authorization': SECRET, authorization: 'Bearer expired' };
    const answers = await times(5, () => call(rig.proxy, 'GET /users/@me', { headers }));
    expect(statusesOf(answers)).toEqual([401]);
    expect(answers.filter(({ own }) => own === 'dead-token')).toHaveLength(4);
    expect((await call(rig.proxy, 'GET /users/@me')).status).toBe(200);
    expect(rig.proxy.output + (await (await fetch(`${rig.proxy.url}/metrics`)).text())).not.toContain(gone.token);
  });
});

describe('bounds', () => {
  test.each([{}, { 'transfer-encoding': 'chunked' }])('a body over the limit gets 413, with %j', async (headers) => {
    const options = { body: Buffer.alloc(2 ** 20 + 1), headers: { ...headers, connection: 'keep-alive' } };
    expect(await call(rig.proxy, 'POST /too-large', options)).toMatchObject({ status: 413, own: 'body-too-large' });
    expect(seen('/too-large')).toEqual([]);
  });

  test("a wait that cannot be met is refused in Discord's format", async () => {
    const answer = await call(rig.proxy, await jammedRoute(), {
      body: {},
      headers: { 'x-proxy-max-wait-ms': '300000' },
    });
    expect(answer).toMatchObject({ status: 429, own: 'wait-too-long', json: { global: false } });
    expect(answer.json.retry_after).toBeGreaterThan(500);
    expect(Number(answer.headers['retry-after'])).toBe(Math.ceil(Number(answer.json.retry_after)));
  });

  test('queued bytes are bounded, interactions pass them, and hanging up frees them', async () => {
    const hangUp = new AbortController();
    const body = Buffer.alloc(2 ** 20);
    const lines = await times(4, jammedRoute);
    const waiting = lines.map((line) => call(rig.proxy, line, { body, signal: hangUp.signal }).catch(() => {}));
    await expect.poll(() => queued(rig.proxy)).toBe(4);
    expect(await call(rig.proxy, 'POST /more', { body: {} })).toMatchObject({ status: 503, own: 'queued-bytes-full' });
    expect((await call(rig.proxy, 'POST /interactions/1/token/callback', { body: { type: 5 } })).own).toBeUndefined();
    hangUp.abort();
    await Promise.all(waiting);
    await expect.poll(() => queued(rig.proxy)).toBe(0);
    expect((await call(rig.proxy, 'POST /more', { body })).own).toBeUndefined();
  });

  test('a full queue refuses, and callers that hang up cost no request', async () => {
    const path = `/channels/${rig.newChannel()}/messages`;
    const hangUp = new AbortController();
    const post = (content: string, signal?: AbortSignal) =>
      call(rig.proxy, `POST ${path}`, { body: { content }, signal });
    rig.sim.rest.fail({ kind: 'rate-limit', path, retryAfterMs: 3_000 });
    const waiting = times(8, () => post('withdrawn', hangUp.signal).catch(() => {}));
    await expect.poll(() => queued(rig.proxy)).toBe(8);
    expect(await post('refused')).toMatchObject({ status: 503, own: 'queue-full' });
    hangUp.abort();
    await waiting;
    await expect.poll(() => queued(rig.proxy)).toBe(0);
    await post('kept');
    expect(seen(path).map(({ status }) => status)).toEqual([429, 200]);
  });
});
