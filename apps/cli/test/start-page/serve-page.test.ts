import { once } from 'node:events';
import type { Server } from 'node:http';
import { fileURLToPath } from 'node:url';
import express from 'express';
import { request } from 'undici';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { Demo } from '../../src/start-page/demo/demo.ts';
import { servePage } from '../../src/start-page/serve-page.ts';

let demo: Demo;
let server: Server;
let host: string;

const chatContents = () => demo.chat.view().messages.map(({ content }) => content);

async function send(path: string, headers: object, body?: string) {
  const response = await request(`http://${host}${path}`, { method: body ? 'POST' : 'GET', headers, body });
  return { status: response.statusCode, headers: response.headers, text: await response.body.text() };
}

const type = (text: unknown, headers = {}) =>
  send('/actions', { 'content-type': 'application/json', ...headers }, JSON.stringify({ kind: 'type', text }));

beforeAll(async () => {
  demo = await Demo.start({ sendsPings: false });
  const app = express();
  const folder = fileURLToPath(new URL('../../browser/static', import.meta.url));
  servePage(app, { folder, host: 'bots.internal', demo, processes: [], readStatus: async () => undefined });
  server = app.listen(0, '127.0.0.1');
  await once(server, 'listening');
  host = `127.0.0.1:${server.address().port}`;
});
afterAll(async () => {
  server.close();
  await demo.close();
});

test('the page allows only its own resources, and cannot be put in a frame', async () => {
  const policy = (await send('/', {})).headers['content-security-policy'];
  expect(policy).toMatch(/default-src 'none'; script-src 'self';.*frame-ancestors 'none'/);
});

test.for(['localhost:7400', '[::1]:7400', '192.168.1.5', 'Bots.Internal:80'])(
  'the page opens under the host name %s',
  async (name) => {
    expect((await send('/', { host: name })).status).toBe(200);
  },
);

test('another site can neither read the page nor send it actions', async () => {
  const rebound = { host: 'localhost.other.invalid:7400', origin: 'http://localhost.other.invalid:7400' };
  const attempts = [
    send('/events', { host: rebound.host }),
    type('stranger', rebound),
    type('stranger', { origin: 'http://other.invalid' }),
    type('stranger', { origin: 'http://127.0.0.1:1' }),
    type('stranger', { origin: 'null' }),
    type('stranger', { 'content-type': 'text/plain' }),
  ];
  expect((await Promise.all(attempts)).map(({ status }) => status)).toEqual([403, 403, 403, 403, 403, 400]);
  await type('owner', { origin: `http://${host}` });
  expect(chatContents()).toEqual(['owner']);
});

test.for([
  ['nothing', ' ', 'Type something'],
  ['more than Discord takes', 'x'.repeat(4_001), '4,000 characters'],
  ['more than the server reads', 'x'.repeat(10_000_000), 'too long'],
  ['something that is not text', { length: 1 }, 'not an action'],
  ['a command before any exists', '/ping', 'no commands yet'],
])('typing %s is refused with the reason', async ([, text, problem]) => {
  expect(JSON.parse((await type(text)).text).problem).toContain(problem);
});

test('an uploaded image is shown, and a file that could run a script is only a download', async () => {
  const { attachments } = demo.simulator.user.say('', {
    files: ['a.png', { name: 'a.svg', content: '<svg/>', contentType: 'image/svg+xml' }],
  });
  const [image, drawing] = await Promise.all(attachments.map(({ id }) => send(`/attachments/${id}`, {})));
  expect(image.headers['content-type']).toBe('image/png');
  expect(drawing.headers).toMatchObject({
    'content-type': 'application/octet-stream',
    'content-disposition': expect.stringMatching(/^attachment;/),
  });
  expect((await send('/attachments/1', {})).status).toBe(404);
});

test('when the open thread is deleted, the visitor is back in the first channel', () => {
  const { actions, user } = demo.simulator;
  const { id } = actions.createThread(user.channelId);
  demo.chat.open(id);
  expect(demo.chat.view()).toMatchObject({ channelId: id, messages: [] });
  actions.deleteThread(id);
  expect(demo.chat.view().channelId).toBe(user.channelId);
});
