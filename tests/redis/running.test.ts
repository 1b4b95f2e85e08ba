import { createService, startRedis, startRedisRelay, startStack, waitFor } from '@shardyard/harness';
import { afterAll, expect, onTestFinished, test } from 'vitest';
import { runCommand } from '../start/launch.ts';
import { DOCUMENTED_RULES } from './documented-rules.ts';

// One stack serves all these tests. It runs as the user of docs/redis.md, on database 1, through a relay.
const redis = await startRedis();
const relay = await startRedisRelay(redis);
await redis.client.acl('SETUSER', 'shardyard', 'on', '>the-password', ...DOCUMENTED_RULES);
const REDIS_URL = `redis://shardyard:the-password@127.0.0.1:${relay.port}/1`;
const stack = await startStack({ simulator: { extraBots: 1 }, env: { REDIS_URL, LEASE_TTL_MS: '3000' } });
const { simulator, broker, env } = stack;
const [, otherBot] = simulator.bots;
afterAll(async () => {
  await stack.close();
  relay.close();
  await redis.close();
});

const allAreRunning = () => stack.services.every((service) => service.isRunning);
const askPing = async () => (await simulator.user.ask('ping', { timeoutMs: 45_000 })).content;

async function readProblems() {
  const { code, output } = await runCommand(['status', '--json'], env);
  return { code, problems: JSON.parse(output.slice(0, output.lastIndexOf('}') + 1)).problems };
}

async function create(name: string, own: object) {
  const service = await createService(name, { ...env, ...own });
  onTestFinished(() => service.kill());
  return service;
}

test('the documented ACL user can run the bot', async () => {
  expect(await askPing()).toBe('pong');
  await simulator.commands.waitFor('serverinfo');
  expect((await simulator.user.command('serverinfo').reply()).embeds).toHaveLength(1);
  await expect.poll(readProblems).toEqual({ code: 0, problems: [] });
  // ioredis names itself with CLIENT, and ignores a refusal.
  const denied = (await redis.client.acl('LOG', 100)).map((entry) => entry[entry.indexOf('object') + 1]);
  expect(denied.filter((name) => !name.startsWith('client'))).toEqual([]);
});

test('a second bot is refused by every service, by doctor and by commands', async () => {
  const refusal = new RegExp(`belongs to bot ${simulator.applicationId}, but this is bot ${otherBot.id}.*REDIS_PREFIX`);
  const own = { DISCORD_TOKEN: otherBot.token };
  const restWithoutRedis = await (await create('rest', { ...own, REDIS_URL: undefined })).start();
  const services = await Promise.all([
    create('rest', own),
    create('identify-queue', own),
    create('gateway', own),
    create('gateway-proxy', { ...own, GATEWAY_PROXY_URL: 'ws://127.0.0.1:9' }),
    // This one has no token. Only its `rest` shows whose handler it is.
    create('handler', { REST_URL: restWithoutRedis.url }),
  ]);
  const [doctor, status] = await Promise.all([
    runCommand(['doctor'], { ...env, ...own }),
    runCommand(['status'], { ...env, ...own }),
    ...services.map((service) => service.spawn().exited),
  ]);
  for (const { name, exited, output } of services) {
    expect([name, await exited, output]).toEqual([name, 78, expect.stringMatching(refusal)]);
  }
  expect([doctor.code, /^fail +Prefix.*/m.exec(doctor.output)?.[0]]).toEqual([1, expect.stringMatching(refusal)]);
  expect(status).toEqual({ code: 78, output: expect.stringMatching(refusal) });
  expect(await broker.redis.get(broker.keys.named('bot-id'))).toBe(simulator.applicationId);
  expect(await askPing()).toBe('pong');
});

test('every service replaces a subscription that has gone deaf', async () => {
  const instances = await waitFor('every instance to be listed', async () => {
    const listed = await broker.instances();
    return listed.length === stack.services.length && listed;
  });
  expect(relay.deafenSubscribers()).toBeGreaterThanOrEqual(instances.length);
  const answers = async () => (await broker.calls.callEach(instances, 'status', undefined, 1_000)).map(({ ok }) => ok);
  await expect.poll(answers).toEqual(instances.map(() => true));
  expect(await askPing()).toBe('pong');
});

test('status says why Redis refuses writes, and the services wait', async () => {
  const expectRefusal = async (pattern: RegExp) => {
    const { code, problems } = await readProblems();
    expect([code, problems[0]]).toEqual([1, expect.stringMatching(pattern)]);
    expect(problems).not.toContain('No cache is running.');
  };
  await redis.failSaves();
  await waitFor('the leases to expire', async () => (await broker.instances()).length === 0);
  await expectRefusal(/^Redis refuses writes \(MISCONF\).*disk/);
  await redis.client.config('SET', 'min-replicas-to-write', '1');
  await redis.repairSaves();
  await expectRefusal(/\(NOREPLICAS\).*min-replicas-to-write/);
  await redis.client.replicaof('127.0.0.1', 9);
  await redis.client.config('SET', 'min-replicas-to-write', '0');
  await expectRefusal(/\(READONLY\).*replica/);
  await redis.client.replicaof('NO', 'ONE');
  expect(await askPing()).toBe('pong');
  expect(allAreRunning()).toBe(true);
});

test('a running service outlives the loss of a right, and says how to give it back', async () => {
  await redis.client.acl('SETUSER', 'shardyard', '-xdel');
  await redis.client.client('KILL', 'USER', 'shardyard');
  for (const service of stack.services) await expect.poll(() => service.output).toMatch(/ACL SETUSER .*\+xdel/);
  await redis.client.acl('SETUSER', 'shardyard', '+xdel');
  expect(await askPing()).toBe('pong');
  expect(allAreRunning()).toBe(true);
});
