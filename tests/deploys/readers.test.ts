import { mkdtempSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ALL_SERVICES, type Env, freePort, type ServiceName, type Stack, startStack } from '@shardyard/harness';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { RawBot } from '../gateway-proxy/protocol/raw-bot.ts';
import { outcome } from './readiness.ts';

let stack: Stack;
beforeAll(async () => {
  stack = await startStack({ services: [...ALL_SERVICES, 'gateway-proxy'], env: { HANDLERS: 'on' } });
});
afterAll(() => stack.close());

const WAITS = /"ready":false/;
const EXITS = /^exit 78$/;
const otherRedis = () => ({ CACHE_REDIS_URL: `${stack.redis.url}/1` });
const noRedis = async () => ({ CACHE_REDIS_URL: `redis://127.0.0.1:${await freePort()}` });
const noRest = async () => ({ REST_URL: `http://127.0.0.1:${await freePort()}` });
const wrongSecret = () => ({ PROXY_SECRET: 'another-proxy-secret' });
const botDir = (fill: (file: string) => void) => () => {
  const folder = mkdtempSync(join(stack.folder, 'bot-'));
  fill(join(folder, 'module.ts'));
  return { BOT_DIR: folder };
};

const MISTAKES: [ServiceName, string, () => Env | Promise<Env>, RegExp, RegExp][] = [
  ['cache', 'another Redis', otherRedis, EXITS, /uses another Redis.*CACHE_REDIS_URL/],
  ['cache', 'an unreachable Redis', noRedis, WAITS, /CACHE_REDIS_URL/],
  ['handler', 'another Redis for the cache', otherRedis, WAITS, /uses another Redis/],
  ['handler', 'a broken module', botDir((file) => writeFileSync(file, 'export {')), EXITS, /failed to load/],
  ['handler', 'an unreadable folder', botDir((file) => symlinkSync(file, file)), EXITS, /Cannot read BOT_DIR: ELOOP/],
  ['handler', 'a wrong secret', wrongSecret, EXITS, /PROXY_SECRET/],
  ['handler', 'a wrong REST_URL', () => ({ REST_URL: stack.service('cache').url }), WAITS, /Waiting for rest/],
  ['gateway-proxy', 'another Redis for the cache', otherRedis, WAITS, /uses another Redis/],
  [
    'gateway-proxy',
    'a wrong token',
    () => ({ DISCORD_TOKEN: `${stack.simulator.token}x` }),
    EXITS,
    /refused DISCORD_TOKEN/,
  ],
  ['gateway-proxy', 'a wrong secret', wrongSecret, EXITS, /refused PROXY_SECRET/],
  ['gateway-proxy', 'an unreachable rest', noRest, WAITS, /check REST_URL/],
];

describe.concurrent('a new instance says what is wrong and takes no work', () => {
  test.for(MISTAKES)('%s with %s', async ([name, , env, result, advice], { expect, onTestFinished }) => {
    const bad = await stack.create(name, await env());
    const replica = stack.services.filter((service) => service.name === name).indexOf(bad);
    onTestFinished(() => bad.kill());
    bad.spawn();
    await expect.poll(() => bad.output).toMatch(advice);
    await expect.poll(() => outcome(bad)).toMatch(result);
    if (name === 'gateway-proxy' && result === WAITS) {
      await expect(RawBot.connect(stack, { replica })).rejects.toThrow();
    }
    expect((await stack.simulator.user.ask('ping')).content).toBe('pong');
    expect(await stack.broker.losses.read()).toEqual([]);
  });
});

test('proven instances stay ready without rest, and a gateway proxy with the same settings starts', async () => {
  await stack.service('rest').stop();
  await stack.add('gateway-proxy');
  for (const name of ['gateway', 'cache', 'handler', 'gateway-proxy'] as const) {
    expect(await outcome(stack.service(name)), name).toContain('"ready":true');
  }
});
