// Discord replays only a bounded number of events, so a takeover that is too slow loses the session.
import { test } from 'vitest';
import { startGatewayStack } from './gateway-stack.ts';

test.concurrent.for([
  { signal: 'SIGKILL', guilds: 50, perSecond: 1_000 },
  { signal: 'SIGKILL', guilds: 1, perSecond: 40 },
  { signal: 'SIGSTOP', guilds: 50, perSecond: 600 },
])(
  '$signal of a gateway loses no event of $guilds guilds at $perSecond a second',
  async ({ signal, guilds, perSecond }, context) => {
    const stack = await startGatewayStack(context, {
      simulator: { guilds, shards: 1 },
      env: { GATEWAY_COMPRESSION: undefined },
    });
    const { stats, traffic } = stack.simulator;
    await stack.add('gateway');
    const run = traffic.start({ perSecond });
    await stack.waitForTraffic(run, 2 * perSecond);
    stack.service('gateway').signal(signal);
    await stack.expect.poll(() => stats.resumes + stats.failedResumes).toBe(1);
    await stack.waitForTraffic(run, perSecond / 4);
    run.stop();
    stack.expect(stats).toMatchObject({ failedResumes: 0, identifies: 1 });
    await stack.expectAllDelivered();
    stack.expect(await stack.losses()).toEqual([]);
  },
);
