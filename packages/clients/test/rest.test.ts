import { once } from 'node:events';
import { createServer, type IncomingHttpHeaders, type ServerResponse } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { inspect } from 'node:util';
import { freePort } from '@shardyard/harness';
import { expect, onTestFinished, test } from 'vitest';
import * as client from '../src/rest/index.ts';

type Step = (response: ServerResponse) => unknown;

const answer =
  (status: number, body?: unknown, headers = {}): Step =>
  (response) =>
    response.writeHead(status, headers).end(typeof body === 'object' ? JSON.stringify(body) : body);
const reset: Step = (response) => response.destroy();

/** A stand-in for the proxy that answers by script, and with `{}` after that. */
async function scripted(steps: Step[], options: Partial<client.RestClientOptions> = {}) {
  const seen: { url?: string; headers: IncomingHttpHeaders; body: string }[] = [];
  const server = createServer(async (request, response) => {
    seen.push({ url: request.url, headers: request.headers, body: String(await buffer(request)) });
    (steps.shift() ?? answer(200, {}))(response);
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
  return { rest, seen, server, listen };
}

test('it sends the secret beside a bearer token, and never shows it', async () => {
  const { rest, seen } = await scripted([], { botId: '7', priority: 3 });
  await rest.getCurrentUser('user-token');
  expect(seen[0]).toMatchObject({
    url: '/v10/users/@me',
    headers: {
      authorization: 'Bearer user-token',
      'x-proxy-authorization': 'hush-hush',
      bot_id: '7',
      'x-proxy-priority': '3',
    },
  });
  expect(Number(seen[0]?.headers['x-proxy-max-wait-ms'])).toBeLessThan(60_000);
  expect(inspect(rest)).not.toContain('hush-hush');
});

test("Discordeno's encoding faults are corrected", async () => {
  const { rest, seen } = await scripted([answer(200, { odd_: 1, guild_id: '2' })]);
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
  expect(JSON.parse(seen[0]?.body ?? '')).toEqual({
    default_member_permissions: null,
    permissions: [{ id: '1', type: 1, permission: true }],
    permission_overwrites: [{ id: '2', allow: '2048' }],
    message_reference: { message_id: '3' },
    title_localizations: { 'en-US': 'a' },
    metadata: { channel_id: '4' },
    communication_disabled_until: '1970-01-01T00:00:00.000Z',
  });
  await rest.sendInteractionResponse('1', 't', { type: 4, data: { files: [{ name: 'a', blob: new Blob(['x']) }] } });
  expect(seen[1]?.body).toContain('{"type":4,"data":{}}');
  await rest.editApplicationCommandPermissions('1', '2', 'bearer', []);
  expect(seen[2]?.body).toBe('{"permissions":[]}');
  await expect(rest.getInvite('../users/@me')).rejects.toThrow('is not a route');
});

test.each([
  [400, client.BadRequestError],
  [401, client.UnauthorizedError],
  [403, client.ForbiddenError],
  [404, client.NotFoundError],
  [429, client.RateLimitedError],
  [502, client.ServerError],
])('%i throws its own type, even without a body', async (status, type) => {
  const { rest } = await scripted([answer(status)]);
  await expect(rest.getChannel('1')).rejects.toBeInstanceOf(type);
});

test("an error has Discord's code and each field's path, and no token", async () => {
  const errors = { embeds: { 0: { title: { _errors: [{ code: 'MAX', message: 'Too long' }] } } } };
  const { rest } = await scripted([
    answer(400, { code: 50035, message: 'Invalid Form Body', errors }),
    answer(429, { retry_after: 1.5 }),
  ]);
  const error = await rest.sendFollowupMessage('interaction-token', {}).catch((thrown) => thrown);
  expect(error).toMatchObject({ code: 50035, fields: [{ path: 'embeds.0.title', code: 'MAX', message: 'Too long' }] });
  expect(inspect(error)).not.toContain('interaction-token');
  await expect(rest.getChannel('1')).rejects.toMatchObject({ retryAfterMs: 1_500 });
});

test('after a reset it repeats only what is safe', async () => {
  const { rest, seen } = await scripted([
    reset,
    answer(200),
    reset,
    answer(200),
    reset,
    answer(400, { code: 40060 }),
    reset,
  ]);
  await rest.getChannel('1');
  await rest.sendMessage('1', { content: 'a' });
  expect(seen[3]?.body).toBe(seen[2]?.body);
  expect(JSON.parse(seen[3]?.body ?? '')).toMatchObject({ enforce_nonce: true, nonce: expect.any(String) });
  await rest.sendInteractionResponse('1', 't', { type: 5 });
  await expect(rest.createRole('1', {})).rejects.toMatchObject({ name: 'RestConnectionError', mayHaveRun: true });
  expect(seen).toHaveLength(7);
});

test('it waits for a proxy that is stopping or not yet there', async () => {
  const { rest, seen, server, listen } = await scripted([answer(503, {}, { 'x-proxy-error': 'draining' })]);
  await once(server.close(), 'close');
  const creating = rest.createRole('1', {});
  setTimeout(listen, 100);
  await creating;
  expect(seen).toHaveLength(2);
});

test('the deadline ends a call that gets no answer', async () => {
  const { rest } = await scripted([() => {}], { timeoutMs: 200 });
  await expect(rest.getChannel('1')).rejects.toThrow('no answer from the proxy in 200 ms');
});
