import { ManualClock, whenAborted } from '@shardyard/async';
import { LeasePool, readPool } from '@shardyard/coordination';
import { startRedis } from '@shardyard/harness';
import { test } from '@shardyard/harness/broker-fixtures';
import { expect } from 'vitest';

const WANTS = ['0', '1', '2', '3', '4', '5'];

/** Joins the pool. `leases` lists every lease that this member has been given. */
function join(broker, onTestFinished, hold = (lease) => whenAborted(lease.signal)) {
  const leases = [];
  const pool = new LeasePool(broker, {
    name: 'work',
    wants: WANTS,
    run: (lease) => {
      leases.push(lease);
      return hold(lease);
    },
  });
  onTestFinished(() => pool.stop());
  return Object.assign(pool, { leases });
}

/** Its clock does not move and it hears nothing about the pool, so it never renews. Its connections stay open. */
function connectFrozen(connect, leaseTtlMs) {
  const clock = new ManualClock();
  const broker = connect({ clock, leaseTtlMs });
  return { clock, broker: { ...broker, subscriptions: { add: () => () => {} } } };
}

/** Waits until the instance has asked Redis this many more times who is connected. */
async function waitForChecks(redis, count) {
  const read = async () => Number(/pubsub\|numsub:calls=(\d+)/.exec(await redis.client.info('commandstats'))?.[1] ?? 0);
  await expect.poll(read).toBeGreaterThanOrEqual((await read()) + count);
}

const heldCounts = (pools) => pools.map((pool) => pool.held.length);

test('instances share the resources, and none is ever worked on twice at once', async ({ connect, onTestFinished }) => {
  const busy = new Set();
  const overlaps = [];
  const hold = async ({ resource, signal }) => {
    if (busy.has(resource)) overlaps.push(resource);
    busy.add(resource);
    await whenAborted(signal);
    await probe.redis.ping();
    busy.delete(resource);
  };
  const probe = connect();
  const pools = [join(connect(), onTestFinished, hold)];
  await expect.poll(() => heldCounts(pools)).toEqual([6]);
  pools.push(join(connect(), onTestFinished, hold), join(connect(), onTestFinished, hold));
  await expect.poll(() => heldCounts(pools)).toEqual([2, 2, 2]);
  await pools[0].stop();
  await expect.poll(() => heldCounts(pools)).toEqual([0, 3, 3]);
  expect(overlaps).toEqual([]);
  expect((await readPool(probe, 'work')).members).toHaveLength(2);
  await Promise.all(pools.map((pool) => pool.stop()));
});

test('a frozen holder is replaced with higher tokens, and learns of it when it runs again', async ({
  connect,
  onTestFinished,
}) => {
  const { broker, clock } = connectFrozen(connect, 1_500);
  const frozen = join(broker, onTestFinished);
  await expect.poll(() => frozen.held).toHaveLength(6);
  const [old] = frozen.leases;
  const successor = join(connect({ leaseTtlMs: 1_500 }), onTestFinished);
  await expect.poll(() => successor.held).toHaveLength(6);
  expect(Math.min(...successor.leases.map(({ token }) => token))).toBeGreaterThan(
    Math.max(...frozen.leases.map(({ token }) => token)),
  );

  await clock.advance(1_500);
  expect(old.isHeld()).toBe(false);
  await expect.poll(() => old.isLost() && old.signal.aborted).toBe(true);
  await expect.poll(() => successor.held).toHaveLength(3);
});

test("a dead holder's leases move long before they expire, and it leaves the list of instances", async ({
  connect,
  onTestFinished,
}) => {
  const [dying, survivor] = [0, 1].map(() => connect({ leaseTtlMs: 600_000 }));
  for (const broker of [dying, survivor]) broker.announce();
  const pools = [dying, survivor].map((broker) => join(broker, onTestFinished));
  await expect.poll(() => heldCounts(pools)).toEqual([3, 3]);
  await expect.poll(() => survivor.instances()).toHaveLength(2);
  dying.subscriptions.close();
  dying.redis.disconnect();
  await expect.poll(() => pools[1].held).toHaveLength(6);
  await expect.poll(() => survivor.instances()).toEqual([survivor.instance]);
});

test('a holder that is only busy keeps its leases', async ({ connect, redis, onTestFinished }) => {
  const busy = join(connectFrozen(connect, 600_000).broker, onTestFinished);
  await expect.poll(() => busy.held).toHaveLength(6);
  const other = join(connect({ leaseTtlMs: 600_000 }), onTestFinished);
  await waitForChecks(redis, 8);
  expect(other.held).toEqual([]);
  expect(other.state.members).toHaveLength(2);
});

test('cutting every connection moves no lease', async ({ connect, redis, onTestFinished }) => {
  const pools = [0, 1].map(() => join(connect({ leaseTtlMs: 600_000 }), onTestFinished));
  await expect.poll(() => heldCounts(pools)).toEqual([3, 3]);
  const leases = pools.flatMap((pool) => pool.leases.filter((lease) => !lease.signal.aborted));
  await redis.client.call('CLIENT', 'KILL', 'TYPE', 'pubsub');
  await redis.client.call('CLIENT', 'KILL', 'TYPE', 'normal');
  await waitForChecks(redis, 16);
  expect(leases.filter((lease) => lease.signal.aborted)).toEqual([]);
});

test('after a reconnect, a lease is not held until Redis has confirmed it', async ({ connect, onTestFinished }) => {
  const broker = connect({ leaseTtlMs: 600_000 });
  const pool = join(broker, onTestFinished);
  await expect.poll(() => pool.held).toHaveLength(6);
  const isHeldAtReconnect = new Promise((resolve) =>
    broker.redis.once('ready', () => resolve(pool.leases[0].isHeld())),
  );
  broker.redis.disconnect(true);
  expect(await isHeldAtReconnect).toBe(false);
  await expect.poll(() => pool.leases[0].isHeld()).toBe(true);
});

test('a live member that cannot subscribe loses its leases only once', async ({ connect, redis, onTestFinished }) => {
  const [deaf, other] = [0, 1].map(() => connect({ leaseTtlMs: 4_000 }));
  const pools = [deaf, other].map((broker) => join(broker, onTestFinished));
  await expect.poll(() => heldCounts(pools)).toEqual([3, 3]);
  const givenCount = pools[0].leases.length;
  deaf.subscriptions.close();
  await expect.poll(() => pools[0].leases).toHaveLength(givenCount + 3);
  await waitForChecks(redis, 8);
  expect(pools[0].leases.slice(givenCount).map((lease) => lease.isLost())).toEqual([false, false, false]);
});

test("a silent holder is replaced on time after Redis's clock was set back", async ({
  connect,
  redis,
  onTestFinished,
}) => {
  const { broker } = connectFrozen(connect, 1_500);
  const frozen = join(broker, onTestFinished);
  await expect.poll(() => frozen.held).toHaveLength(6);
  // The stored times are now an hour ahead, as they are after such a step.
  const pool = broker.keys.named('leases:{work}');
  await redis.client.zincrby(`${pool}:expiries`, 3_600_000, broker.instance.id);
  await redis.client.hincrby(`${pool}:counters`, 'beat', 3_600_000);
  const successor = join(connect({ leaseTtlMs: 1_500 }), onTestFinished);
  await expect.poll(() => successor.held).toHaveLength(6);
});

test("a new instance with a dead holder's host and port does not wait for its leases to expire", async ({
  connect,
  onTestFinished,
}) => {
  const onSameAddress = (id) => ({ instance: { id, service: 'test', seat: 'host/127.0.0.1:1' }, leaseTtlMs: 600_000 });
  const broker = connect(onSameAddress('dead'));
  const dead = join(broker, onTestFinished);
  await expect.poll(() => dead.held).toHaveLength(6);
  await broker.close();
  const successor = join(connect(onSameAddress('successor')), onTestFinished);
  await expect.poll(() => successor.held).toHaveLength(6);
});

test('leases outlive a Redis outage longer than their TTL', async ({ connect, onTestFinished }) => {
  const redis = await startRedis({ persistent: true, args: ['--appendfsync', 'always'] });
  onTestFinished(() => redis.close());
  const pools = [0, 1].map(() => join(connect({ url: redis.url, leaseTtlMs: 3_000 }), onTestFinished));
  await expect.poll(() => heldCounts(pools)).toEqual([3, 3]);
  const leases = pools.flatMap((pool) => pool.leases.filter((lease) => !lease.signal.aborted));
  await redis.kill();
  await expect.poll(() => leases.some((lease) => lease.isHeld())).toBe(false);
  await redis.start();
  await expect.poll(() => leases.filter((lease) => lease.isHeld())).toHaveLength(6);
  expect(leases.filter((lease) => lease.signal.aborted)).toEqual([]);
});

test('tokens keep rising after Redis has lost all its data', async ({ connect, redis, onTestFinished }) => {
  const pool = join(connect({ leaseTtlMs: 2_000 }), onTestFinished);
  await expect.poll(() => pool.leases).toHaveLength(6);
  await redis.client.flushall();
  await expect.poll(() => pool.leases).toHaveLength(12);
  expect(pool.leases.slice(0, 6).every((lease) => lease.isLost())).toBe(true);
  expect(pool.leases[6].token).toBeGreaterThan(pool.leases[5].token);
});

test('work that fails is started again under a new lease', async ({ connect, onTestFinished }) => {
  let hasFailed = false;
  const pool = join(connect(), onTestFinished, async (lease) => {
    if (lease.resource !== '2' || hasFailed) return whenAborted(lease.signal);
    hasFailed = true;
    throw new Error('broken');
  });
  await expect.poll(() => pool.leases.filter(({ resource }) => resource === '2')).toHaveLength(2);
  expect(pool.leases).toHaveLength(7);
});

test('setWants acquires and releases resources', async ({ connect, onTestFinished }) => {
  const pool = join(connect(), onTestFinished);
  await expect.poll(() => pool.isSettled).toBe(true);
  pool.setWants(['5', 'with space']);
  expect(pool.isSettled).toBe(false);
  await expect.poll(() => pool.held.sort()).toEqual(['5', 'with space']);
});
