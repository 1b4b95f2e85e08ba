import { get } from 'node:http';
import { describe, test } from 'vitest';
import { type GatewayStack, startGatewayStack } from './gateway-stack.ts';

/** Asks as twilight does. `outcome` is the status, or `closed` if no reply came. */
function requestPermit(
  stack: GatewayStack,
  query: string,
  { replica = 0, authorization = stack.env.PROXY_SECRET ?? '' } = {},
) {
  const request = get(`${stack.service('identify-queue', replica).url}/${query}`, {
    agent: false,
    headers: { authorization },
  });
  const outcome = new Promise((resolve) => {
    request.on('response', (response) => resolve(response.resume().statusCode)).on('error', () => resolve('closed'));
  });
  return { outcome, leave: () => request.destroy() };
}

async function reports({ broker }: GatewayStack) {
  const queues = (await broker.instances()).filter(({ service }) => service === 'identify-queue');
  const outcomes = await broker.calls.callEach(queues, 'status');
  return outcomes.flatMap((one) =>
    one.ok ? (one.value as { reports: { identify: { waiting: number; remaining: number } } }).reports.identify : [],
  );
}

const waiting = (stack: GatewayStack) =>
  stack.expect.poll(async () => (await reports(stack)).reduce((sum, one) => sum + one.waiting, 0));
const QUEUE_ONLY = { services: ['identify-queue'] } as const;

describe.concurrent('the identify queue', () => {
  test('starts 64 shards at concurrency 16 in four windows, with no violation', async (context) => {
    const stack = await startGatewayStack(context, { simulator: { shards: 64, guilds: 64, identifyWindowMs: 2_000 } });
    const identifies = stack.simulator.gateway.received().filter(({ op }) => op === 2);
    const shards = identifies.map(({ d }) => (d as { shard: number[] }).shard[0] ?? -1);
    for (let key = 0; key < 16; key++) {
      stack.expect(shards.filter((shard) => shard % 16 === key)).toEqual([key, key + 16, key + 32, key + 48]);
    }
    stack.expect(shards.slice(0, 16).every((shard) => shard < 16)).toBe(true);
    stack.expect(stack.simulator.violations.list()).toEqual([]);
  });

  test('keeps identifies a window apart at Discord, when one handshake is slow and the next is not', async (context) => {
    const stack = await startGatewayStack(context, {
      ...QUEUE_ONLY,
      simulator: { maxConcurrency: 1, identifyWindowMs: 500 },
    });
    stack.simulator.gateway.breakHandshakes({ helloDelayMs: 800 });
    const starting = stack.add('gateway');
    await stack.expect.poll(() => stack.simulator.gateway.openConnections).toBeGreaterThan(0);
    stack.simulator.gateway.breakHandshakes();
    await starting;
    stack.expect([stack.simulator.stats.identifies, stack.simulator.violations.list()]).toEqual([2, []]);
  });

  test('serves lower shards first across replicas, spends no identify on a caller that leaves, and refuses without a reply', async (context) => {
    const stack = await startGatewayStack(context, {
      ...QUEUE_ONLY,
      simulator: { maxConcurrency: 1, identifyWindowMs: 300 },
    });
    const { expect } = stack;
    await stack.add('identify-queue');
    const refusals = [
      requestPermit(stack, '?shard=0', { authorization: 'wrong' }),
      requestPermit(stack, '?shard=-1'),
      requestPermit(stack, '?shard=1&shard=2'),
    ];
    expect(await Promise.all(refusals.map(({ outcome }) => outcome))).toEqual(['closed', 'closed', 'closed']);
    await expect.poll(stack.output).toContain('refused, and its connection closed');

    const holder = requestPermit(stack, '?shard=9&hold=1');
    expect(await holder.outcome).toBe(200);
    const order: number[] = [];
    const leaver = requestPermit(stack, '?shard=4');
    const served = [5, 2, 3, 1].map((shard, index) =>
      requestPermit(stack, `?shard=${shard}`, { replica: index % 2 }).outcome.then(() => order.push(shard)),
    );
    await waiting(stack).toBe(5);
    leaver.leave();
    await waiting(stack).toBe(4);
    holder.leave();
    await Promise.all(served);
    expect(order).toEqual([1, 2, 3, 5]);
    expect((await reports(stack))[0]?.remaining).toBeGreaterThanOrEqual(995);
  });

  test('never grants the last identify, even after restarts, and reads new limits while shards wait', async (context) => {
    const stack = await startGatewayStack(context, {
      ...QUEUE_ONLY,
      simulator: { identifyBudget: 10, identifiesSpent: 7 },
    });
    const { expect } = stack;
    expect([await requestPermit(stack, '?shard=0').outcome, await requestPermit(stack, '').outcome]).toEqual([
      200, 200,
    ]);
    // Discord must count the two permits, or the queue takes them back when it next reads the limits.
    stack.simulator.settings.identifyBudget -= 2;
    const dropped = requestPermit(stack, '?shard=2');
    await waiting(stack).toBe(1);
    await stack.service('identify-queue').kill();
    expect(await dropped.outcome).toBe('closed');
    await stack.service('identify-queue').start();
    const gateway = (await stack.create('gateway')).spawn();
    await waiting(stack).toBe(2);
    await expect.poll(stack.output).toContain('budget is spent');
    await stack.service('identify-queue').stop();
    await stack.service('identify-queue').start();
    await waiting(stack).toBe(2);
    expect([await reports(stack), stack.simulator.stats.identifies]).toMatchObject([[{ remaining: 1 }], 0]);

    Object.assign(stack.simulator.settings, { identifyBudget: 100, maxConcurrency: 2 });
    await gateway.ready();
    expect(await reports(stack)).toMatchObject([{ total: 100, concurrency: 2 }]);
    expect(stack.simulator.violations.list()).toEqual([]);
  });

  test('refills when Discord says, retries after a 429, and is off at a concurrency of 0', async (context) => {
    const stack = await startGatewayStack(context, {
      services: [],
      simulator: { identifyBudget: 50, identifiesSpent: 50, identifyBudgetWindowMs: 6_000 },
    });
    const { expect, simulator } = stack;
    simulator.rest.fail({ kind: 'rate-limit', path: '/gateway/bot', times: 1 });
    await stack.add('identify-queue');
    expect(simulator.rest.requests({ path: '/gateway/bot' }).map(({ status }) => status)).toEqual([429, 200]);
    expect(await requestPermit(stack, '?shard=0').outcome).toBe(200);
    expect(simulator.gateway.identifyBudget().remaining).toBe(50);

    await stack.add('identify-queue', { IDENTIFY_CONCURRENCY: '0', IDENTIFY_WINDOW_MS: '60000' });
    const outcomes = Array.from({ length: 60 }, () => requestPermit(stack, '?shard=0', { replica: 1 }).outcome);
    expect(new Set(await Promise.all(outcomes))).toEqual(new Set([200]));
  });
});
