import { get } from 'node:http';
import { describe, test } from 'vitest';
import { type Rig, startRig } from './rig.ts';

/** Asks as twilight does. `outcome` is the status, or `closed` if no reply came. */
function ask(rig: Rig, query: string, { replica = 0, authorization = rig.env.PROXY_SECRET ?? '' } = {}) {
  const request = get(`${rig.service('identify-queue', replica).url}/${query}`, {
    agent: false,
    headers: { authorization },
  });
  const outcome = new Promise((resolve) => {
    request.on('response', (response) => resolve(response.resume().statusCode)).on('error', () => resolve('closed'));
  });
  return { outcome, leave: () => request.destroy() };
}

async function reports({ broker }: Rig) {
  const queues = (await broker.instances()).filter(({ service }) => service === 'identify-queue');
  const outcomes = await broker.calls.callEach(queues, 'status');
  return outcomes.flatMap((one) =>
    one.ok ? (one.value as { reports: { identify: { waiting: number; remaining: number } } }).reports.identify : [],
  );
}

const waiting = (rig: Rig) =>
  rig.expect.poll(async () => (await reports(rig)).reduce((sum, one) => sum + one.waiting, 0));
const ALONE = { services: ['identify-queue'] } as const;

describe.concurrent('the identify queue', () => {
  test('starts 64 shards at concurrency 16 in four windows, with no violation', async (context) => {
    const rig = await startRig(context, { simulator: { shards: 64, guilds: 64, identifyWindowMs: 2_000 } });
    const identifies = rig.simulator.gateway.received().filter(({ op }) => op === 2);
    const shards = identifies.map(({ d }) => (d as { shard: number[] }).shard[0] ?? -1);
    for (let key = 0; key < 16; key++) {
      rig.expect(shards.filter((shard) => shard % 16 === key)).toEqual([key, key + 16, key + 32, key + 48]);
    }
    rig.expect(shards.slice(0, 16).every((shard) => shard < 16)).toBe(true);
    rig.expect(rig.simulator.violations.list()).toEqual([]);
  });

  test('holds the window as Discord sees it, when one handshake is slow and the next is not', async (context) => {
    const rig = await startRig(context, { ...ALONE, simulator: { maxConcurrency: 1, identifyWindowMs: 500 } });
    rig.simulator.gateway.breakHandshakes({ helloDelayMs: 800 });
    const starting = rig.add('gateway');
    await rig.expect.poll(() => rig.simulator.gateway.openConnections).toBeGreaterThan(0);
    rig.simulator.gateway.breakHandshakes();
    await starting;
    rig.expect([rig.simulator.stats.identifies, rig.simulator.violations.list()]).toEqual([2, []]);
  });

  test('serves lower shards first across replicas, charges nothing for leaving, and refuses without a reply', async (context) => {
    const rig = await startRig(context, { ...ALONE, simulator: { maxConcurrency: 1, identifyWindowMs: 300 } });
    const { expect } = rig;
    await rig.add('identify-queue');
    const refusals = [
      ask(rig, '?shard=0', { authorization: 'wrong' }),
      ask(rig, '?shard=-1'),
      ask(rig, '?shard=1&shard=2'),
    ];
    expect(await Promise.all(refusals.map(({ outcome }) => outcome))).toEqual(['closed', 'closed', 'closed']);
    await expect.poll(rig.output).toContain('refused, and its connection closed');

    const holder = ask(rig, '?shard=9&hold=1');
    expect(await holder.outcome).toBe(200);
    const order: number[] = [];
    const leaver = ask(rig, '?shard=4');
    const served = [5, 2, 3, 1].map((shard, index) =>
      ask(rig, `?shard=${shard}`, { replica: index % 2 }).outcome.then(() => order.push(shard)),
    );
    await waiting(rig).toBe(5);
    leaver.leave();
    await waiting(rig).toBe(4);
    holder.leave();
    await Promise.all(served);
    expect(order).toEqual([1, 2, 3, 5]);
    expect((await reports(rig))[0]?.remaining).toBeGreaterThanOrEqual(995);
  });

  test('never grants the last identify, whatever restarts, and follows Discord while shards wait', async (context) => {
    const rig = await startRig(context, { ...ALONE, simulator: { identifyBudget: 10, identifiesSpent: 7 } });
    const { expect } = rig;
    expect([await ask(rig, '?shard=0').outcome, await ask(rig, '').outcome]).toEqual([200, 200]);
    const dropped = ask(rig, '?shard=2');
    await waiting(rig).toBe(1);
    await rig.service('identify-queue').kill();
    expect(await dropped.outcome).toBe('closed');
    await rig.service('identify-queue').start();
    const gateway = (await rig.create('gateway')).spawn();
    await waiting(rig).toBe(2);
    await expect.poll(rig.output).toContain('budget is spent');
    await rig.service('identify-queue').stop();
    await rig.service('identify-queue').start();
    await waiting(rig).toBe(2);
    expect([await reports(rig), rig.simulator.stats.identifies]).toMatchObject([[{ remaining: 1, total: 10 }], 0]);

    Object.assign(rig.simulator.settings, { identifyBudget: 100, maxConcurrency: 2 });
    await gateway.ready();
    expect(await reports(rig)).toMatchObject([{ total: 100, concurrency: 2 }]);
    expect(rig.simulator.violations.list()).toEqual([]);
  });

  test('refills when Discord says, waits out a 429, and is off at a concurrency of 0', async (context) => {
    const rig = await startRig(context, {
      services: [],
      simulator: { identifyBudget: 50, identifiesSpent: 50, identifyBudgetWindowMs: 6_000 },
    });
    const { expect, simulator } = rig;
    simulator.rest.fail({ kind: 'rate-limit', path: '/gateway/bot', times: 1 });
    await rig.add('identify-queue');
    expect(simulator.rest.requests({ path: '/gateway/bot' }).map(({ status }) => status)).toEqual([429, 200]);
    expect(await ask(rig, '?shard=0').outcome).toBe(200);
    expect(simulator.gateway.identifyBudget().remaining).toBe(50);

    await rig.add('identify-queue', { IDENTIFY_CONCURRENCY: '0', IDENTIFY_WINDOW_MS: '60000' });
    const outcomes = Array.from({ length: 60 }, () => ask(rig, '?shard=0', { replica: 1 }).outcome);
    expect(new Set(await Promise.all(outcomes))).toEqual(new Set([200]));
  });
});
