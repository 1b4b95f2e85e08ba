import { once } from 'node:events';
import { createServer, type IncomingHttpHeaders, type ServerResponse } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { inspect } from 'node:util';
import { type Clock, systemClock } from '@shardyard/async';
import { freePort } from '@shardyard/harness';
import { expect, onTestFinished, test } from 'vitest';
import * as client from '../src/rest/index.ts';

type Step = (response: ServerResponse) => unknown;

const respond =
  (status: number, body?: unknown, headers = {}): Step =>
  (response) =>
    response.writeHead(status, headers).end(typeof body === 'object' ? JSON.stringify(body) : body);
const resetConnection: Step = (response) => response.destroy();

/** Starts a fake proxy and a client for it. Each request gets the next step, and `{}` once the steps are used up. */
async function startFakeProxy(steps: Step[], options: Partial<client.RestClientOptions> = {}) {
  const received: { url?: string; headers: IncomingHttpHeaders; body: string }[] = [];
  const server = createServer(async (request, response) => {
    received.push({ url: request.url, headers: request.headers, body: String(await buffer(request)) });
    (steps.shift() ?? respond(200, {}))(response);
  });
  const port = await freePort();
  const listen = () => once(server.listen(port, '127.0.0.1'), 'listening');
  await listen();
  onTestFinished(() => void server.close().closeAllConnections());
  const rest = client.createRestClient({
    url: `http://127.0.0.1:${port}/`,
    secret: 'hush-hush',
    applicationId: '5',
    ...options,
  });
  return { rest, received, server, listen };
}

test('the client sends the secret together with a bearer token, and does not show it when inspected', async () => {
  const { rest, received } = await startFakeProxy([], { botId: '7', priority: 3 });
  await rest.getCurrentUser('user-token');
  expect(received[0]).toMatchObject({
    url: '/v10/users/@me',
    headers: {
      authorization: 'Bearer user-token',
      'x-proxy-authorization': 'hush-hush',
      bot_id: '7',
      'x-proxy-priority': '3',
    },
  });
  expect(Number(received[0]?.headers['x-proxy-max-wait-ms'])).toBeLessThan(60_000);
  expect(inspect(rest)).not.toContain('hush-hush');
});

test('the client correctly converts the bodies that Discordeno gets wrong', async () => {
  const { rest, received } = await startFakeProxy([respond(200, { odd_: 1, guild_id: '2' })]);
  const body = {
    defaultMemberPermissions: null,
    permissions: [{ id: 1n, type: 1, permission: true }],
    permission_overwrites: [{ id: 2n, allow: ['SEND_MESSAGES'] }],
    message_reference: { messageId: 3n },
    title_localizations: { 'en-US': 'a' },
    metadata: { channelId: 4n },
    communicationDisabledUntil: new Date(0),
  };
  expect(await rest.patch('/anything', { body })).toEqual({ odd_: 1, guildId: '2' });
  expect(JSON.parse(received[0]?.body ?? '')).toEqual({
    default_member_permissions: null,
    permissions: [{ id: '1', type: 1, permission: true }],
    permission_overwrites: [{ id: '2', allow: '2048' }],
    message_reference: { message_id: '3' },
    title_localizations: { 'en-US': 'a' },
    metadata: { channel_id: '4' },
    communication_disabled_until: '1970-01-01T00:00:00.000Z',
  });
  await rest.sendInteractionResponse('1', 't', { type: 4, data: { files: [{ name: 'a', blob: new Blob(['x']) }] } });
  expect(received[1]?.body).toContain('{"type":4,"data":{}}');
  await rest.editApplicationCommandPermissions('1', '2', 'bearer', []);
  expect(received[2]?.body).toBe('{"permissions":[]}');
  await expect(rest.getInvite('../users/@me')).rejects.toThrow('is not a route');
});

test.each([
  [400, client.BadRequestError],
  [401, client.UnauthorizedError],
  [403, client.ForbiddenError],
  [404, client.NotFoundError],
  [429, client.RateLimitedError],
  [502, client.ServerError],
])('status %i throws its own error class, even without a body', async (status, type) => {
  const { rest } = await startFakeProxy([respond(status)]);
  await expect(rest.getChannel('1')).rejects.toBeInstanceOf(type);
});

test("an error has Discord's code and each field's path, and no token", async () => {
  const errors = { embeds: { 0: { title: { _errors: [{ code: 'MAX', message: 'Too long' }] } } } };
  const { rest } = await startFakeProxy([
    respond(400, { code: 50035, message: 'Invalid Form Body', errors }),
    respond(429, { retry_after: 1.5 }),
  ]);
  const error = await rest.sendFollowupMessage('interaction-token', {}).catch((thrown) => thrown);
  expect(error).toMatchObject({ code: 50035, fields: [{ path: 'embeds.0.title', code: 'MAX', message: 'Too long' }] });
  expect(inspect(error)).not.toContain('interaction-token');
  await expect(rest.getChannel('1')).rejects.toMatchObject({ retryAfterMs: 1_500 });
});

test('after a connection reset, the client retries only requests that are safe to repeat', async () => {
  const { rest, received } = await startFakeProxy([
    resetConnection,
    respond(200),
    resetConnection,
    respond(200),
    resetConnection,
    respond(400, { code: 40060 }),
    resetConnection,
  ]);
  await rest.getChannel('1');
  await rest.sendMessage('1', { content: 'a' });
  expect(received[3]?.body).toBe(received[2]?.body);
  expect(JSON.parse(received[3]?.body ?? '')).toMatchObject({ enforce_nonce: true, nonce: expect.any(String) });
  await rest.sendInteractionResponse('1', 't', { type: 5 });
  await expect(rest.createRole('1', {})).rejects.toMatchObject({ name: 'RestConnectionError', mayHaveRun: true });
  expect(received).toHaveLength(7);
});

test('the client retries while the proxy is not listening or is stopping', async () => {
  let onTimerFired = () => {};
  // The first timer that fires ends the client's pause after a refused connection.
  const clock: Clock = {
    now: () => systemClock.now(),
    after: (delayMs, callback) =>
      systemClock.after(delayMs, () => {
        onTimerFired();
        callback();
      }),
  };
  const { rest, received, server, listen } = await startFakeProxy([respond(503, {}, { 'x-proxy-error': 'draining' })], {
    clock,
  });
  await once(server.close(), 'close');
  const creating = rest.createRole('1', {});
  await new Promise<void>((resolve) => {
    onTimerFired = resolve;
  });
  await listen();
  await creating;
  expect(received).toHaveLength(2);
});

test('a request that gets no response fails at its deadline', async () => {
  const { rest } = await startFakeProxy([() => {}], { timeoutMs: 200 });
  await expect(rest.getChannel('1')).rejects.toThrow('no answer from the proxy in 200 ms');
});
