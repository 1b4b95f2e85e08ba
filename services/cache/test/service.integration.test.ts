import { readBacklog, trimStreams } from '@shardyard/broker';
import { startRedis, startStack } from '@shardyard/harness';
import { describe, test } from 'vitest';

const WEEK = 604_800;

async function start(onTestFinished, env = {}) {
  const stack = await startStack({ services: ['cache'], env: { BROKER_PARTITIONS: '2', ...env } });
  onTestFinished(() => stack.close());
  const { broker } = stack;
  const send = (t, d, partition = 0) =>
    broker.redis
      .xadd(broker.keys.stream('events', partition), '*', 't', t, 'd', JSON.stringify(d), 'shard', 0, 's', 1)
      .then(() => broker.redis.publish(broker.keys.appendedChannel('events', partition), ''));
  async function reports() {
    const instances = (await broker.instances()).filter(({ service }) => service === 'cache');
    return (await broker.calls.callEach(instances, 'status')).map(({ value }) => value?.reports.cache);
  }
  const lag = async () => (await readBacklog(broker)).groups.find(({ group }) => group === 'cache')?.lag;
  return { ...stack, send, reports, lag, plain: stack.redis.client };
}

const channel = {
  id: '41771983423143937',
  guild_id: '1',
  type: 0,
  name: 'général',
  permission_overwrites: [],
  topic: null,
};

describe.concurrent('DRC, as a plain Redis client sees it', () => {
  test('a channel is a string of JSON at <prefix>:v1:channels:<id>, for 604,800 s', async ({
    expect,
    onTestFinished,
  }) => {
    const { send, plain, lag } = await start(onTestFinished);
    const key = `shardyard:v1:channels:${channel.id}`;
    await send('CHANNEL_CREATE', channel);
    await expect.poll(() => plain.type(key)).toBe('string');
    expect(JSON.parse(await plain.get(key))).toEqual(channel);
    expect(await plain.ttl(key)).toBeGreaterThan(WEEK - 60);
    expect(await plain.ttl(key)).toBeLessThanOrEqual(WEEK);

    await send('THREAD_CREATE', { id: '5', type: 11, guild_id: '1', parent_id: channel.id });
    await expect.poll(() => plain.get('shardyard:v1:channels:5')).toContain('"type":11');
    await send('GUILD_CREATE', { id: '2', roles: [{ id: '2' }], members: [{ user: { id: '3' }, roles: [] }] });
    await send('CHANNEL_DELETE', channel);
    await expect.poll(lag).toBe(0);
    expect(await plain.exists(key, 'shardyard:v1:channels:5')).toBe(0);
    expect(await plain.info('commandstats')).not.toMatch(/cmdstat_(keys|\w?scan):/);
    for (const one of await plain.keys('shardyard:v1:*')) expect(await plain.ttl(one), one).toBeGreaterThan(0);
  });

  test('the prefix may hold colons, and the TTL can be set', async ({ expect, onTestFinished }) => {
    const { send, plain } = await start(onTestFinished, { REDIS_PREFIX: 'my:bot', CACHE_TTLS: 'Channels = 2h' });
    await send('CHANNEL_CREATE', channel);
    await expect.poll(() => plain.ttl(`my:bot:v1:channels:${channel.id}`)).toBeGreaterThan(7_100);
    expect(await plain.ttl(`my:bot:v1:channels:${channel.id}`)).toBeLessThanOrEqual(7_200);
    expect((await plain.keys('*')).filter((key) => !/^my:bot:(broker:)?v1:/.test(key))).toEqual([]);
  });
});

describe.concurrent('the service', () => {
  test('sets a malformed event aside, counts it and goes on', async ({ expect, onTestFinished }) => {
    const { send, plain, broker, reports } = await start(onTestFinished);
    await send('CHANNEL_CREATE', { id: 5 });
    await send('CHANNEL_CREATE', channel);
    await expect.poll(reports).toMatchObject([{ applied: 1, setAside: 1, problems: [] }]);
    await expect.poll(() => broker.losses.read()).toMatchObject([{ kind: 'cache-set-aside', count: 1 }]);
    await expect
      .poll(async () => (await plain.xrange(broker.keys.named('cache-set-aside'), '-', '+'))[0]?.[1])
      .toContain('{"id":5}');
  });

  test('keeps the message and the stack of an exception in a reducer', async ({ expect, onTestFinished }) => {
    const { send, plain, broker, service } = await start(onTestFinished);
    const message = 'Cannot convert object to primitive value';
    // The reducer converts `flags` to a number, which throws a TypeError for this object.
    await send('CHANNEL_CREATE', { ...channel, flags: { toString: 0, valueOf: 0 } });
    const storedCopy = async () => (await plain.xrange(broker.keys.named('cache-set-aside'), '-', '+'))[0]?.[1];
    await expect.poll(storedCopy).toBeDefined();
    expect(await storedCopy()).toContainEqual(expect.stringContaining(message));
    await expect.poll(() => broker.losses.read()).toMatchObject([{ lastReason: expect.stringContaining(message) }]);
    const loggedErrors = () =>
      service('cache')
        .output.split('\n')
        .flatMap((line) => (line.includes('"err":') ? JSON.parse(line).err : []));
    await expect
      .poll(loggedErrors)
      .toContainEqual({ type: 'TypeError', message, stack: expect.stringMatching(/\n +at /) });
  });

  test('shares partitions with another instance, and a frozen one undoes nothing', async ({
    expect,
    onTestFinished,
  }) => {
    const { send, plain, add, service, reports, lag } = await start(onTestFinished, { LEASE_TTL_MS: '2000' });
    const shares = async () => (await reports()).map((report) => report?.partitions.length);
    const names = async () =>
      (await plain.mget('shardyard:v1:channels:0', 'shardyard:v1:channels:1')).map((text) => JSON.parse(text).name);
    const rename = (name) => Promise.all([0, 1].map((id) => send('CHANNEL_UPDATE', { id: String(id), name }, id)));
    await add('cache');
    await expect.poll(shares).toEqual([1, 1]);
    await Promise.all(Array.from({ length: 500 }, (_, count) => rename(`old ${count}`)));
    service('cache').signal('SIGSTOP');
    await rename('new');
    await expect.poll(lag).toBe(0);
    service('cache').signal('SIGCONT');
    await expect.poll(shares).toEqual([1, 1]);
    expect(await names()).toEqual(['new', 'new']);
  });

  test('goes on while the shared Redis is full, so that the streams can be trimmed', async ({
    expect,
    onTestFinished,
  }) => {
    const { send, plain, broker, service, lag } = await start(onTestFinished);
    await service('cache').stop();
    await Promise.all(
      Array.from({ length: 2_000 }, (_, id) =>
        send('CHANNEL_UPDATE', { id: String(id % 10), topic: 'x'.repeat(2_000) }),
      ),
    );
    await plain.xgroup('CREATE', broker.keys.stream('events', 0), 'handlers', '$');
    await plain.config('SET', 'maxmemory', '3500000');
    await expect(plain.set('probe', '')).rejects.toThrow('OOM');
    await service('cache').start();
    await expect.poll(lag).toBe(0);
    await trimStreams(broker, { maxEvents: 1_000_000, keepMs: 0 });
    await expect.poll(() => plain.set('probe', '').catch(String)).toBe('OK');
  });

  test('waits, and says why, while a Redis of its own is full', async ({ expect, onTestFinished }) => {
    const own = await startRedis();
    onTestFinished(() => own.close());
    const { send, plain, reports, lag } = await start(onTestFinished, { CACHE_REDIS_URL: own.url });
    await send('CHANNEL_CREATE', { id: '9' });
    await expect.poll(lag).toBe(0);
    await own.client.config('SET', 'maxmemory', '1');
    await send('CHANNEL_CREATE', channel);
    await expect.poll(reports).toMatchObject([{ problems: [expect.stringContaining('is full')] }]);
    await expect.poll(lag).toBe(1);
    await own.client.config('SET', 'maxmemory', '0');
    await expect.poll(lag).toBe(0);
    expect(await own.client.exists(`shardyard:v1:channels:${channel.id}`)).toBe(1);
    expect(await plain.keys('shardyard:v1:*')).toEqual([]);
  });

  test('notices that a Redis of its own has lost recent writes', async ({ expect, onTestFinished }) => {
    const own = await startRedis();
    onTestFinished(() => own.close());
    const { send, broker, lag } = await start(onTestFinished, { CACHE_REDIS_URL: own.url });
    await send('CHANNEL_CREATE', channel);
    await expect.poll(lag).toBe(0);
    await own.client.save();
    await send('CHANNEL_DELETE', channel);
    await expect.poll(lag).toBe(0);
    expect(await broker.losses.read()).toEqual([]);
    await own.kill();
    await own.start();
    await send('CHANNEL_CREATE', { id: '9' });
    await expect.poll(() => broker.losses.read()).toMatchObject([{ kind: 'cache-data-lost' }]);
  });
});
