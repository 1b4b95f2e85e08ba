import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { freePort, readAllOfRedis, shardyard, startInfluxSink, startStack } from '@shardyard/harness';
import { SERVICE_NAMES } from '@shardyard/protocol';
import { expect, onTestFinished, test } from 'vitest';
import { WebSocket } from 'ws';

// A careless bot module. It has every secret, and puts them into logs, errors, request paths and calls.
const BOT = `
const secrets = [process.env.PLANTED_TOKEN, process.env.PROXY_SECRET, process.env.INFLUX_TOKEN, process.env.REDIS_URL];
const fail = () => { throw new Error('Failed with ' + secrets.join(' '), { cause: process.env }); };
export default (bot) => {
  bot.on('MESSAGE_CREATE', async ({ data, log, rest, reply }) => {
    if (data.content === 'ping') await reply('pong');
    if (data.content === 'log') log.warn({ env: process.env }, secrets.join());
    if (data.content === 'throw') fail();
    if (data.content === 'reject') Promise.resolve().then(fail);
    if (data.content === 'path') await rest.makeRequest('GET', '/nowhere/' + secrets[0] + '?key=' + secrets[1]);
    if (data.content === 'call') await bot.call(bot.instance, 'fail');
  });
  bot.answer('fail', fail);
  bot.command({ name: 'fail', description: 'Fails' }, fail);
  bot.task({ name: 'fail', everyMs: 60_000 }, fail);
};`;

/** Opens a socket to the gateway proxy, and sends the frame after Hello. `received` gets all that comes back. */
async function sendToGatewayProxy(url: string, frame: string, received: string[]): Promise<WebSocket> {
  const socket = new WebSocket(url);
  onTestFinished(() => socket.terminate());
  socket.on('message', (data) => received.push(String(data)));
  socket.on('close', (code, reason) => received.push(`closed ${code} ${reason}`));
  await once(socket, 'message');
  socket.send(frame);
  return socket;
}

test('after a run with errors in every service, no secret is in a log, a metric, a command or Redis', async () => {
  const influx = await startInfluxSink();
  onTestFinished(() => influx.close());
  const proxyPort = String(await freePort());
  const GATEWAY_PROXY_URL = `ws://127.0.0.1:${proxyPort}`;
  const stack = await startStack({
    services: [],
    redis: { persistent: true },
    env: { ...influx.env, LOG_LEVEL: 'debug', GATEWAY_PROXY_URL, HANDLERS: 'on' },
    modules: { 'careless.mjs': BOT },
  });
  onTestFinished(() => stack.close());
  const { simulator, redis, env } = stack;
  const { user, token, gateway } = simulator;
  const extraEnv = { DEV_GUILD_ID: user.guildId, OWNER_IDS: user.id, PLANTED_TOKEN: token };
  for (const name of SERVICE_NAMES) {
    await stack.create(name, name === 'gateway-proxy' ? { ...extraEnv, PORT: proxyPort } : extraEnv);
  }
  await Promise.all(stack.services.map((service) => service.start()));
  await gateway.ready();
  const replies: string[] = [];

  for (const content of ['log', 'throw', 'reject', 'path', 'call']) user.say(content);
  await simulator.commands.waitFor('fail');
  replies.push((await user.command('fail').reply()).content);
  const evaluated = await user.command('eval', { target: 'all', code: '[config, process.env]' }).reply();
  replies.push(String(simulator.feed.list().findLast(({ message }) => message?.id === evaluated.id).files[0].bytes));

  const calls = [
    ['rest', `/api/v10/webhooks/1/${token}`, { authorization: env.PROXY_SECRET }],
    ['rest', '/api/v10/users/@me', { authorization: `Bot ${token}x` }],
    ['rest', '/api/v10/users/@me', { authorization: `Bot ${token}`, bot_id: env.PROXY_SECRET }],
    ['rest', '/api/v10/users/@me', { authorization: env.PROXY_SECRET, 'x-proxy-priority': token }],
    ['identify-queue', `/?shard=${token}`, { authorization: env.PROXY_SECRET }],
    ['cache', `/${env.PROXY_SECRET}%`, {}],
  ];
  for (const [name, path, headers] of calls) {
    const answer = fetch(stack.service(name).url + path, { headers });
    replies.push(await answer.then((response) => response.text(), String));
  }
  // A careless bot puts secrets where its library's name, its session id or valid JSON belongs.
  const identify = (credential: string, library: string) =>
    JSON.stringify({
      op: 2,
      d: { token: credential, intents: 1, properties: { os: '', browser: library, device: library } },
    });
  const refusedFrames = [identify(`${token}x`, token), `{"op":2,"d":${token}}`];
  for (const frame of refusedFrames) {
    await once(await sendToGatewayProxy(`${GATEWAY_PROXY_URL}/${token}`, frame, replies), 'close');
  }
  const resume = JSON.stringify({ op: 6, d: { token, session_id: env.PROXY_SECRET, seq: 1 } });
  await sendToGatewayProxy(GATEWAY_PROXY_URL, resume, replies);
  for (const secret of [token, env.PROXY_SECRET]) {
    const countReady = () => replies.filter((text) => text.includes('"READY"')).length;
    const countBefore = countReady();
    await sendToGatewayProxy(GATEWAY_PROXY_URL, identify(secret, `my ${secret}`), replies);
    await expect.poll(countReady).toBeGreaterThan(countBefore);
  }
  for (const kind of ['error', 'html', 'reset', 'rate-limit']) {
    simulator.rest.fail({ kind, path: '/messages' });
    await user.ask('ping');
  }
  gateway.corrupt();
  await user.ask('ping');
  await redis.kill();
  await expect.poll(() => stack.service('cache').output).toMatch(/ECONNREFUSED|Redis/);
  await redis.start();
  await user.ask('ping', { timeoutMs: 60_000 });
  gateway.close(4004);
  await expect.poll(() => stack.service('gateway').output).toContain('DISCORD_TOKEN');

  for (const args of [['status', '--json'], ['doctor'], ['dead-letters', 'list', '--json']]) {
    const command = shardyard(args, { ...env, DISCORD_TOKEN: token }).spawn();
    await command.exited;
    replies.push(command.output);
  }
  const metrics = await Promise.all(stack.services.map(async ({ url }) => (await fetch(`${url}/metrics`)).text()));
  await Promise.all(stack.services.map((service) => service.stop()));
  // Redis's append-only file has every write, including values that were deleted later.
  const folder = join((await redis.client.config('GET', 'dir'))[1], 'appendonlydir');
  const textBySource = {
    logs: stack.output(),
    answers: replies.join('\n'),
    prometheus: metrics.join(''),
    influx: influx.received,
    redis: await readAllOfRedis(redis.client),
    history: readdirSync(folder)
      .map((name) => readFileSync(join(folder, name), 'utf8'))
      .join(''),
  };

  // First check that the secrets did reach each source, so that finding no leak means something.
  for (const source of ['logs', 'answers', 'redis', 'history'])
    expect(textBySource[source]).toContain('Failed with [redacted]');
  for (const source of ['prometheus', 'influx']) expect(textBySource[source]).toContain('/webhooks/:id/:token');
  expect(textBySource.prometheus).toContain('library="my [redacted]"');
  const secrets = [token.split('.')[2], env.PROXY_SECRET, env.INFLUX_TOKEN, redis.password];
  const leaks = Object.entries(textBySource).flatMap(([source, text]) =>
    text.split('\n').flatMap((line) => (secrets.some((secret) => line.includes(secret)) ? `${source}: ${line}` : [])),
  );
  expect(leaks).toEqual([]);
});
