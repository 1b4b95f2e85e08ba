import { once } from 'node:events';
import { createServer } from 'node:http';
import { connect } from 'node:net';
import { readBacklog } from '@shardyard/broker';
import { createService, type Stack, startStack, waitFor } from '@shardyard/harness';
import fc from 'fast-check';
import { afterAll, afterEach, beforeAll, expect, onTestFinished, test } from 'vitest';
import { damaged, oddFrame, oddReply, oddRequest, oddText, sample } from './inputs.ts';

const MEMORY_CAP = { NODE_OPTIONS: '--max-old-space-size=256' };
const BOT = `export default (bot) => {
  bot.onAny(({ previous }) => void previous);
  bot.on('MESSAGE_CREATE', ({ data, reply }) => data.content === 'ping' && reply('pong'));
  bot.command({ name: 'ping', description: 'Answers' }, () => 'pong');
};`;

let stack: Stack;
/** One real payload of each event type, taken from the streams after random traffic. */
let payloads: { t: string; d: string }[];

const waitForEmptyBacklog = () =>
  waitFor('every entry to be handled', async () =>
    (await readBacklog(stack.broker)).groups.every(({ lag, pending }) => lag + pending === 0),
  );
const countLosses = async (kind) => (await stack.broker.losses.read()).find((loss) => loss.kind === kind)?.count ?? 0;
async function appendEntry(...fields) {
  const { redis, keys } = stack.broker;
  await redis.xadd(keys.stream('events', 0), '*', ...fields);
  await redis.publish(keys.appendedChannel('events', 0), '');
}

beforeAll(async () => {
  stack = await startStack({
    simulator: { guilds: 3, membersPerGuild: 3, identifyWindowMs: 50 },
    env: {
      ...MEMORY_CAP,
      DISCORD_INTENTS: String(2 ** 17 - 1),
      IDENTIFY_WINDOW_MS: '50',
      BROKER_PARTITIONS: '1',
      CACHE_TTLS: 'presences=on',
      GATEWAY_COMPRESSION: 'zlib-stream',
    },
    modules: { 'bot.mjs': BOT },
  });
  const { simulator, broker } = stack;
  for (let step = 0; step < 300; step++) simulator.randomStep({ except: ['outage', 'leaveGuild'] });
  await simulator.commands.waitFor('ping');
  await simulator.user.command('ping').reply();
  await waitForEmptyBacklog();
  const streams = ['events', 'interactions'].map((kind) => broker.redis.xrange(broker.keys.stream(kind, 0), '-', '+'));
  const entries = (await Promise.all(streams)).flat();
  payloads = [...new Map(entries.map(([, [, t, , d]]) => [t, { t, d }])).values()];
  expect(payloads.length).toBeGreaterThan(20);
});
afterAll(() => stack.close());

// After each kind of bad input, every service must still run and the bot must still answer.
afterEach(async () => {
  const { user, gateway, actions } = stack.simulator;
  await gateway.ready();
  await waitForEmptyBacklog();
  const guildId = actions.joinGuild().id;
  expect((await user.with({ guildId }).ask('ping', { timeoutMs: 45_000 })).content).toBe('pong');
  expect(stack.services.filter((service) => !service.isRunning).map(({ output }) => output.slice(-2_000))).toEqual([]);
  expect(stack.output()).not.toMatch(/nothing handled it|Reading a partition failed|"internal"/);
});

test('damaged events of every type pass through the whole pipeline', async () => {
  const events = sample(damaged(payloads.filter(({ t }) => t !== 'READY')), 4);
  for (const { t, d } of events) stack.simulator.gateway.dispatchJson(t, d);
  await expect.poll(() => countLosses('cache-set-aside')).toBeGreaterThan(0);
});

test('the services survive stream entries with any fields', async () => {
  const fields = fc.array(fc.tuple(fc.constantFrom('t', 'd', 'shard', 's', 'other'), oddText), { minLength: 1 });
  await Promise.all(sample(fields).map((pairs) => appendEntry(...pairs.flat())));
  await Promise.all(sample(damaged(payloads)).map(({ t, d }) => appendEntry('d', d, 't', t)));
  await expect.poll(() => countLosses('dead-letter')).toBeGreaterThan(0);
});

test.for([
  ['nested', () => `{"id":"1","x":${'['.repeat(2e5)}${']'.repeat(2e5)}}`],
  ['many objects', () => `{"id":"1","x":[${'{},'.repeat(2e6)}{}]}`],
  ['many values', () => `{"id":"1","x":[${'0,'.repeat(8e6)}0]}`],
])('a huge entry is refused by the cache and the handler: %s', async ([, make]) => {
  const counts = () => Promise.all(['cache-set-aside', 'dead-letter'].map(countLosses));
  const before = await counts();
  await appendEntry('t', 'CHANNEL_UPDATE', 'd', make());
  await expect.poll(async () => (await counts()).every((count, at) => count > before[at])).toBe(true);
});

test('the gateway survives frames that are not events, are nested too deeply, or are huge once decompressed', async () => {
  const { gateway, stats } = stack.simulator;
  const before = await countLosses('unreadable-event');
  gateway.dispatchJson('CHANNEL_UPDATE', '['.repeat(2e5) + ']'.repeat(2e5));
  await expect.poll(() => countLosses('unreadable-event')).toBeGreaterThan(before);
  const { resumes } = stats;
  gateway.sendFrame(`{"op":0,"d":"${'x'.repeat(68e6)}"}`);
  await expect.poll(() => stats.resumes).toBeGreaterThan(resumes);
  await gateway.ready();
  for (const frame of sample(oddFrame)) {
    gateway.sendFrame(frame);
    await new Promise(setImmediate);
  }
});

/** Resolves with the first line of the answer, or '' if the connection just closes. */
function sendRaw(url, bytes) {
  return new Promise((resolve) => {
    const socket = connect(Number(new URL(url).port), '127.0.0.1', () => socket.write(bytes));
    socket.on('data', (chunk) => {
      resolve(String(chunk).split('\r')[0]);
      socket.destroy();
    });
    // A server may reset the connection after a malformed request. The `close` event follows the error.
    socket.on('error', () => {}).on('close', () => resolve(''));
  });
}

test('no method, path, header or body makes a service answer with a 5xx status', async () => {
  const lines = new Set();
  const requests = sample(oddRequest(stack.env.PROXY_SECRET));
  requests.push(`GET /api/${'a/'.repeat(1e5)} HTTP/1.1\r\n\r\n`);
  for (const name of ['rest', 'identify-queue', 'cache']) {
    for (let at = 0; at < requests.length; at += 50) {
      const answers = requests.slice(at, at + 50).map((bytes) => sendRaw(stack.service(name).url, bytes));
      for (const line of await Promise.all(answers)) lines.add(line);
    }
  }
  expect([...lines].filter((line) => / 5\d\d /.test(line))).toEqual([]);
  expect(lines).toContain('HTTP/1.1 400 Bad Request');
});

test('replies with any rate-limit headers reach the caller', async () => {
  const replies = sample(oddReply);
  const TOKEN_IS_VALID = { status: 200, headers: { 'content-type': 'application/json' }, body: '{"id":"1"}' };
  const upstream = createServer((request, response) => {
    const { status, headers, body } = replies[Number(request.url.split('/').at(-1))] ?? TOKEN_IS_VALID;
    response.writeHead(status, headers).end(body);
  });
  await once(upstream.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => upstream.close().closeAllConnections());
  const DISCORD_API_URL = `http://127.0.0.1:${upstream.address().port}/api`;
  const env = { ...MEMORY_CAP, DISCORD_API_URL, DISCORD_TOKEN: 'a.b.c', REST_GLOBAL_LIMIT: '100000' };
  const proxy = await (await createService('rest', env)).start();
  onTestFinished(() => proxy.kill());
  for (const [index, { status }] of replies.entries()) {
    const request = `GET /api/v10/channels/${index} HTTP/1.1\r\nHost: proxy\r\nAuthorization: Bot a.b.c\r\n\r\n`;
    expect(await sendRaw(proxy.url, request)).toContain(` ${status} `);
  }
});
