import { describe, test } from 'vitest';
import { type GatewayStack, startGatewayStack } from './gateway-stack.ts';

async function expectNoLossOrIdentify(stack: GatewayStack, run: { sent: number; stop(): void }, shards: number) {
  await stack.waitForShards(shards);
  await stack.waitForTraffic(run);
  run.stop();
  await stack.expectAllDelivered();
  stack.expect(stack.simulator.stats.identifies).toBe(shards);
  stack.expect(await stack.losses()).toEqual([]);
}

const resumes = (stack: GatewayStack) => stack.expect.poll(() => stack.simulator.stats.resumes);

describe.concurrent('no event is lost, doubled or out of order, and no identify is spent', () => {
  test('through a stop and a restart', async (context) => {
    // Discord's replay must cover the restart, also on a busy machine.
    const stack = await startGatewayStack(context, { simulator: { guilds: 100 } });
    const run = stack.simulator.traffic.start({ perSecond: 200 });
    await stack.waitForTraffic(run);
    stack.expect(await stack.service('gateway').stop()).toBe(0);
    await stack.service('gateway').start();
    await expectNoLossOrIdentify(stack, run, 2);
  });

  test('through a stop that falls between Identify and READY', async (context) => {
    const stack = await startGatewayStack(context, { services: ['identify-queue'], simulator: { shards: 1 } });
    stack.simulator.gateway.breakHandshakes({ readyDelayMs: 1_500 });
    const gateway = (await stack.create('gateway')).spawn();
    await stack.expect.poll(() => stack.simulator.stats.identifies).toBe(1);
    stack.expect(await gateway.stop()).toBe(0);
    await gateway.start();
    await expectNoLossOrIdentify(stack, stack.simulator.traffic.start({ perSecond: 500 }), 1);
  });

  test('when a second instance takes its share, and one of the two is killed', async (context) => {
    const stack = await startGatewayStack(context, { simulator: { guilds: 100, shards: 4 } });
    const run = stack.simulator.traffic.start({ perSecond: 200 });
    await stack.add('gateway');
    await resumes(stack).toBeGreaterThanOrEqual(2);
    await stack.waitForTraffic(run);
    await stack.service('gateway').kill();
    await resumes(stack).toBeGreaterThanOrEqual(4);
    await expectNoLossOrIdentify(stack, run, 4);
  });

  test('when an instance is frozen past its lease, and wakes with buffered events', async (context) => {
    const stack = await startGatewayStack(context, { simulator: { guilds: 100, shards: 3 } });
    const run = stack.simulator.traffic.start({ perSecond: 200 });
    await stack.add('gateway');
    await stack.waitForShards(3);
    stack.service('gateway').signal('SIGSTOP');
    await resumes(stack).toBeGreaterThanOrEqual(3);
    await stack.waitForTraffic(run);
    stack.service('gateway').signal('SIGCONT');
    await resumes(stack).toBeGreaterThanOrEqual(4);
    await expectNoLossOrIdentify(stack, run, 3);
  });

  test('through five seconds without Redis', async (context) => {
    const stack = await startGatewayStack(context, { redis: { persistent: true } });
    const run = stack.simulator.traffic.start({ perSecond: 500 });
    await stack.waitForTraffic(run);
    await stack.redis.kill();
    await stack.waitForTraffic(run, 2_500);
    await stack.redis.start();
    await expectNoLossOrIdentify(stack, run, 2);
  });
});
