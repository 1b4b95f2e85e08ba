import { describe, test } from 'vitest';
import { type Rig, startRig } from './rig.ts';

async function expectSeamless(rig: Rig, run: { sent: number; stop(): void }, shards: number) {
  await rig.settled(shards);
  await rig.flowing(run);
  run.stop();
  await rig.expectAllDelivered();
  rig.expect(rig.simulator.stats.identifies).toBe(shards);
  rig.expect(await rig.losses()).toEqual([]);
}

const resumes = (rig: Rig) => rig.expect.poll(() => rig.simulator.stats.resumes);

describe.concurrent('no event is lost, doubled or out of order, and no identify is spent', () => {
  test('through a stop and a restart', async (context) => {
    const rig = await startRig(context);
    const run = rig.simulator.traffic.start({ perSecond: 500 });
    await rig.flowing(run);
    rig.expect(await rig.service('gateway').stop()).toBe(0);
    await rig.service('gateway').start();
    await expectSeamless(rig, run, 2);
  });

  test('through a stop that falls between Identify and READY', async (context) => {
    const rig = await startRig(context, { services: ['identify-queue'], simulator: { shards: 1 } });
    rig.simulator.gateway.breakHandshakes({ readyDelayMs: 1_500 });
    const gateway = (await rig.create('gateway')).spawn();
    await rig.expect.poll(() => rig.simulator.stats.identifies).toBe(1);
    rig.expect(await gateway.stop()).toBe(0);
    await gateway.start();
    await expectSeamless(rig, rig.simulator.traffic.start({ perSecond: 500 }), 1);
  });

  test('when a second instance takes its share, and one of the two is killed', async (context) => {
    const rig = await startRig(context, { simulator: { shards: 4 }, env: { LEASE_TTL_MS: '3000' } });
    const run = rig.simulator.traffic.start({ perSecond: 500 });
    await rig.add('gateway');
    await resumes(rig).toBeGreaterThanOrEqual(2);
    await rig.flowing(run);
    await rig.service('gateway').kill();
    await resumes(rig).toBeGreaterThanOrEqual(4);
    await expectSeamless(rig, run, 4);
  });

  test('when an instance is frozen past its lease, and wakes with events in hand', async (context) => {
    const rig = await startRig(context, { simulator: { shards: 3 }, env: { LEASE_TTL_MS: '3000' } });
    const run = rig.simulator.traffic.start({ perSecond: 500 });
    await rig.add('gateway');
    await rig.settled(3);
    rig.service('gateway').signal('SIGSTOP');
    await resumes(rig).toBeGreaterThanOrEqual(3);
    await rig.flowing(run);
    rig.service('gateway').signal('SIGCONT');
    await resumes(rig).toBeGreaterThanOrEqual(4);
    await expectSeamless(rig, run, 3);
  });

  test('through five seconds without Redis', async (context) => {
    const rig = await startRig(context, { redis: { persistent: true } });
    const run = rig.simulator.traffic.start({ perSecond: 500 });
    await rig.flowing(run);
    await rig.redis.kill();
    await rig.flowing(run, 2_500);
    await rig.redis.start();
    await expectSeamless(rig, run, 2);
  });
});
