import { freePort, startInfluxSink, startRedis } from '@shardyard/harness';
import { startSimulator } from '@shardyard/simulator';
import { afterAll, expect, test } from 'vitest';
import { runCommand } from './launch.ts';

const GUILD_MEMBERS = 1 << 1;
const [simulator, influx, goodRedis, evictingRedis] = await Promise.all([
  startSimulator({ privilegedIntents: GUILD_MEMBERS }),
  startInfluxSink(),
  startRedis({ persistent: true }),
  startRedis({ args: ['--maxmemory-policy', 'allkeys-lru'] }),
]);
afterAll(() => Promise.all([simulator, influx, goodRedis, evictingRedis].map((server) => server.close())));

const validEnv = {
  DISCORD_TOKEN: simulator.token,
  DISCORD_API_URL: simulator.apiUrl,
  REDIS_URL: goodRedis.url,
  ...influx.env,
};
const doctor = (env: object) => runCommand(['doctor'], { ...validEnv, ...env });

test.concurrent('a correct set-up passes, even if the Redis of the cache evicts keys', async () => {
  const { code, output } = await doctor({ DISCORD_INTENTS: 'Guilds,GuildMembers', CACHE_REDIS_URL: evictingRedis.url });
  const subjects = ['Token', 'Intents', 'Identifies', 'Redis', 'Eviction', 'Persistence', 'Cache', 'InfluxDB'];
  expect(
    output
      .trim()
      .split('\n')
      .map((line) => line.split(/ +/, 2)),
  ).toEqual(subjects.map((name) => ['ok', name]));
  expect([code, simulator.stats.identifies]).toEqual([0, 0]);
});

test.concurrent('every problem is named at once, with its fix', async () => {
  const { code, output } = await doctor({
    DISCORD_INTENTS: 'Guilds,GuildMembers,MessageContent',
    REDIS_URL: evictingRedis.url,
    INFLUX_URL: `http://127.0.0.1:${await freePort()}`,
  });
  expect(output).toMatch(/^fail +Intents +Switch on MESSAGE_CONTENT at \S+\/applications\/\d+\/bot/m);
  expect(output).toMatch(/^fail +Eviction .*allkeys-lru.*CONFIG SET maxmemory-policy noeviction/m);
  expect(output).toMatch(/^warn +Persistence .*appendonly yes/m);
  expect(output).toMatch(/^fail +InfluxDB .*INFLUX_URL/m);
  expect(code).toBe(1);
});

test.concurrent.for([
  [{}, 0, /^ok +Gateway proxy .*may ask for GUILDS/m],
  [{ CACHE_TTLS: 'roles=off' }, 1, /^fail +Gateway proxy .*CACHE_TTLS.*roles/m],
  [{ CACHE_FIELDS: 'roles=name' }, 1, /^fail +Gateway proxy .*CACHE_FIELDS.*roles/m],
  [{ DISCORD_INTENTS: 'GuildMessages' }, 1, /^fail .*GUILDS.*DISCORD_INTENTS/m],
])('the gateway proxy is checked with %j', async ([env, code, line]) => {
  const result = await doctor({ GATEWAY_PROXY_URL: 'ws://127.0.0.1:7406', ...env });
  expect(result).toEqual({ code, output: expect.stringMatching(line) });
});

test.concurrent('a wrong token and a wrong password are reported, but their values are not printed', async () => {
  const REDIS_URL = `redis://:wrong-password@127.0.0.1:${goodRedis.port}`;
  const { code, output } = await doctor({ DISCORD_TOKEN: 'MTIz.wrong-token', REDIS_URL });
  expect(output).toMatch(/^fail +Token .*401.*DISCORD_TOKEN/m);
  expect(output).toMatch(/^fail +Redis .*WRONGPASS.*REDIS_URL/m);
  expect([code, output]).toEqual([1, expect.not.stringMatching(/wrong-/)]);
});

test.concurrent('a setting that is invalid is reported as a failed check', async () => {
  expect(await doctor({ PORT: 'eighty' })).toEqual({
    code: 1,
    output: expect.stringMatching(/^fail +Configuration +PORT/),
  });
});

test.concurrent('status gives up on a Redis that is not running, and still prints JSON', async () => {
  const { code, output } = await runCommand(['status', '--json'], {
    REDIS_URL: `redis://127.0.0.1:${await freePort()}`,
  });
  expect([code, output]).toEqual([78, expect.stringMatching(/"healthy": false.*Cannot reach Redis/s)]);
});

test.concurrent.each([
  ['another partition count', ['SET', 8], /^BROKER_PARTITIONS is 16.* Set it to 8/],
  ['an error from Redis', ['LPUSH', 8], /^Redis failed \(WRONGTYPE.*\)\. Check that it is healthy/],
])('a command reports %s in one line, without a stack', async (_, [command, value], message) => {
  await goodRedis.client.call(command, `${command}:broker:v1:partitions`, value);
  const { code, output } = await runCommand(['status'], { REDIS_URL: goodRedis.url, REDIS_PREFIX: command });
  expect(output).toMatch(message);
  expect([code, output.trim().split('\n').length]).toEqual([78, 1]);
});
