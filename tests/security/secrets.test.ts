import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { readAllOfRedis, shardyard, startInfluxSink, startStack } from '@shardyard/harness';
import { expect, onTestFinished, test } from 'vitest';

// A careless bot, which has got hold of every secret and puts them wherever it can by accident.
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

test('after a run with errors in every service, no secret is in a log, a metric, a command or Redis', async () => {
  const influx = await startInfluxSink();
  onTestFinished(() => influx.close());
  const stack = await startStack({
    services: [],
    redis: { persistent: true },
    env: { ...influx.env, LOG_LEVEL: 'debug' },
    modules: { 'careless.mjs': BOT },
  });
  onTestFinished(() => stack.close());
  const { simulator, redis, env } = stack;
  const { user, token, gateway } = simulator;
  const own = { DEV_GUILD_ID: user.guildId, OWNER_IDS: user.id, PLANTED_TOKEN: token };
  for (const name of ['rest', 'identify-queue', 'gateway', 'cache', 'handler']) await stack.create(name, own);
  await Promise.all(stack.services.map((service) => service.start()));
  await gateway.ready();
  const seen: string[] = [];

  for (const content of ['log', 'throw', 'reject', 'path', 'call']) user.say(content);
  await simulator.commands.waitFor('fail');
  seen.push((await user.command('fail').reply()).content);
  const evaluated = await user.command('eval', { target: 'all', code: '[config, process.env]' }).reply();
  seen.push(String(simulator.feed.list().findLast(({ message }) => message?.id === evaluated.id).files[0].bytes));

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
    seen.push(await answer.then((response) => response.text(), String));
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
    seen.push(command.output);
  }
  const metrics = await Promise.all(stack.services.map(async ({ url }) => (await fetch(`${url}/metrics`)).text()));
  await Promise.all(stack.services.map((service) => service.stop()));
  // The append-only file has every write, also those that were deleted since.
  const folder = join((await redis.client.config('GET', 'dir'))[1], 'appendonlydir');
  const places = {
    logs: stack.output(),
    answers: seen.join('\n'),
    prometheus: metrics.join(''),
    influx: influx.received,
    redis: await readAllOfRedis(redis.client),
    history: readdirSync(folder)
      .map((name) => readFileSync(join(folder, name), 'utf8'))
      .join(''),
  };

  for (const place of ['logs', 'answers', 'redis', 'history'])
    expect(places[place]).toContain('Failed with [redacted]');
  for (const place of ['prometheus', 'influx']) expect(places[place]).toContain('/webhooks/:id/:token');
  const secrets = [token.split('.')[2], env.PROXY_SECRET, env.INFLUX_TOKEN, redis.password];
  const leaks = Object.entries(places).flatMap(([place, text]) =>
    text.split('\n').flatMap((line) => (secrets.some((secret) => line.includes(secret)) ? `${place}: ${line}` : [])),
  );
  expect(leaks).toEqual([]);
});
