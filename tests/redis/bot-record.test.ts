import { createService, freePort, readAllOfRedis, startRedis } from '@shardyard/harness';
import { afterAll, test } from 'vitest';

const [redis, cacheRedis] = await Promise.all([startRedis(), startRedis()]);
afterAll(() => Promise.all([redis.close(), cacheRedis.close()]));

const [FIRST, SECOND] = ['111111111111111111', '222222222222222222'];
const tokenOf = (botId: string, secret = 'first-secret') => `${btoa(botId)}.time.${secret}`;

/** `run` starts a service under the test's own prefix. It returns 'ready', or what the service said when it exited. */
function setUp({ task, onTestFinished }) {
  const prefix = `test${task.id}`;
  async function run(name: string, env: object) {
    // With its queue switched off, `identify-queue` needs nothing but Redis.
    const shared = { REDIS_URL: redis.url, REDIS_PREFIX: prefix, IDENTIFY_CONCURRENCY: '0' };
    const service = await createService(name, { ...shared, ...env });
    onTestFinished(() => service.kill());
    const outcome = await service.start().then(
      () => 'ready',
      async () => `${await service.exited} ${/belongs to bot \d+/.exec(service.output) ?? service.output}`,
    );
    await service.stop();
    return outcome;
  }
  const runBot = (botId: string, env = {}) => run('identify-queue', { DISCORD_TOKEN: tokenOf(botId), ...env });
  return { prefix, run, runBot, readRecord: () => redis.client.get(`${prefix}:broker:v1:bot-id`) };
}

const REFUSED = `78 belongs to bot ${FIRST}`;

test.concurrent('a reset token is accepted, and another bot only after the documented move', async (context) => {
  const { expect } = context;
  const { prefix, runBot, readRecord } = setUp(context);
  expect(await runBot(FIRST)).toBe('ready');
  expect(await runBot(FIRST, { DISCORD_TOKEN: tokenOf(FIRST, 'second-secret') })).toBe('ready');
  expect(await runBot(SECOND)).toBe(REFUSED);
  expect(await readAllOfRedis(redis.client)).not.toMatch(/first-secret|second-secret/);

  await redis.client.mset(`${prefix}:v1:me`, `{"id":"${FIRST}"}`, `${prefix}:broker:v1:store:kept`, '1');
  const keys = [...(await redis.client.keys(`${prefix}:broker:v1:*`)), ...(await redis.client.keys(`${prefix}:v1:*`))];
  await redis.client.unlink(keys.filter((key) => !key.includes(':broker:v1:store:')));
  expect([await runBot(SECOND), await readRecord()]).toEqual(['ready', SECOND]);
});

test.concurrent.for([
  ['its cached user', redis, 'v1:me', { id: FIRST }, {}],
  ["its user in the cache's own Redis", cacheRedis, 'v1:me', { id: FIRST }, { CACHE_REDIS_URL: cacheRedis.url }],
  ['its saved application', redis, 'broker:v1:gateway-proxy:application', { botId: FIRST }, {}],
])('data without a record stays with its bot, which is known by %s', async ([, server, key, value, env], context) => {
  const { prefix, runBot, readRecord } = setUp(context);
  await server.client.set(`${prefix}:${key}`, JSON.stringify(value));
  context.expect([await runBot(SECOND, env), await readRecord()]).toEqual([REFUSED, null]);
  context.expect([await runBot(FIRST, env), await readRecord()]).toEqual(['ready', FIRST]);
});

test.concurrent("nothing is recorded while the cache's Redis cannot say whose data it is", async (context) => {
  const { runBot, readRecord } = setUp(context);
  const CACHE_REDIS_URL = `redis://127.0.0.1:${await freePort()}`;
  context.expect([await runBot(SECOND, { CACHE_REDIS_URL }), await readRecord()]).toEqual(['ready', null]);
});

test.concurrent("two bots with a broker each cannot share a prefix in the cache's Redis", async (context) => {
  const { prefix, run, readRecord } = setUp(context);
  const env = { CACHE_REDIS_URL: cacheRedis.url };
  await redis.client.set(`${prefix}:broker:v1:bot-id`, FIRST);
  context.expect(await run('cache', env)).toBe('ready');
  await redis.client.set(`${prefix}:broker:v1:bot-id`, SECOND);
  context.expect([await run('cache', env), await readRecord()]).toEqual([REFUSED, SECOND]);
});
