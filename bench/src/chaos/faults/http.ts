import type { ChaosStack } from '../chaos-stack.ts';
import { type Fault, type Faults, sleepBetween } from './fault.ts';

type RestFault = Parameters<ChaosStack['stack']['simulator']['rest']['fail']>[0];

/** For a few seconds, a fifth of the REST requests meet each of these faults. */
const storm =
  (...faults: RestFault[]): Fault =>
  async (chaos, random) => {
    const { rest } = chaos.stack.simulator;
    const active = faults.map((fault) => rest.fail({ times: Number.POSITIVE_INFINITY, probability: 0.2, ...fault }));
    const duration = await sleepBetween(random, 1_000, 3_000);
    for (const fault of active) fault.cancel();
    return `${duration}, hitting ${active.reduce((sum, { hits }) => sum + hits, 0)} requests`;
  };

/** Faults in Discord's REST API, in InfluxDB and in the HTTP connections between the services. */
export const HTTP_FAULTS: Faults = {
  minor: {
    'storm-5xx': storm(
      { kind: 'html', status: 502 },
      { kind: 'error', status: 500, afterHandling: true },
      { kind: 'reset' },
    ),
    'storm-429': storm(
      { kind: 'rate-limit', scope: 'shared', retryAfterMs: 500 },
      { kind: 'rate-limit', scope: 'user', retryAfterMs: 500 },
      { kind: 'rate-limit', scope: 'global', retryAfterMs: 300, probability: 0.05 },
    ),
    async 'cut-http'({ balancers }) {
      for (const balancer of balancers) balancer.cutAll();
      return 'to rest, identify-queue and gateway-proxy';
    },
    async 'influx-down'({ influx }, random) {
      influx.isDown = true;
      const duration = await sleepBetween(random, 2_000, 4_000);
      influx.isDown = false;
      return duration;
    },
    async 'request-burst'({ stack: { simulator } }) {
      const channels = simulator.world.guildIds.flatMap((id) => simulator.world.textChannelIds(id)).slice(0, 120);
      simulator.user.say(`read ${channels.join(' ')}`);
      return `${channels.length} reads at once`;
    },
  },
};
