import { symlinkSync } from 'node:fs';
import { mkdtemp } from 'node:fs/promises';
import { join } from 'node:path';
import { createService, type Env, type ServiceName, waitFor } from '@shardyard/harness';
import type { ChaosStack } from '../chaos-stack.ts';
import type { Fault, Faults } from './fault.ts';

/** A bad setting, and the words with which the instance must name it. */
type Mistake = (chaos: ChaosStack) => Promise<[Env, RegExp]> | [Env, RegExp];

/** Nothing listens on this port. */
const NOWHERE = 'http://127.0.0.1:1';
const wrongSecret =
  (advice: RegExp): Mistake =>
  () => [{ PROXY_SECRET: 'not-the-secret-of-this-stack', SHARD_COUNT: '7' }, advice];
const otherCache: Mistake = ({ stack }) => [{ CACHE_REDIS_URL: `${stack.redis.url}/1` }, /uses another Redis/];
const mistypedToken: Mistake = ({ stack }) => {
  const { token } = stack.simulator;
  return [{ DISCORD_TOKEN: token.slice(0, -1) + (token.endsWith('A') ? 'B' : 'A') }, /Discord refused DISCORD_TOKEN/];
};

/** Whether the instance that wrote this log holds a shard or a partition of the cache, or leads the proxies. */
async function holdsWork({ stack }: ChaosStack, log: string): Promise<boolean> {
  if (log.includes('This replica is the leader')) return true;
  const instances = (await stack.broker.instances()).filter(({ id }) => log.includes(id));
  const [status] = await stack.broker.calls.callEach(instances, 'status', undefined, 1_000);
  const reports = status?.ok ? status.value.reports : undefined;
  return Boolean(reports?.gateway?.shards.length || reports?.cache?.partitions.length);
}

/** Starts a third instance with a bad setting. It must say what is wrong, never be ready, and hold no lease. */
const badDeploy =
  (name: ServiceName, mistakes: Readonly<Record<string, Mistake>>): Fault =>
  async (chaos, random) => {
    const { stack } = chaos;
    const [what, mistake] = random.pick(Object.entries(mistakes));
    const [env, advice] = await mistake(chaos);
    // It is not added to the stack, where the balancers would use it and its exit would count as a crash.
    const bad = await createService(name, { ...stack.env, DISCORD_TOKEN: stack.simulator.token, ...env });
    let harm: string | undefined;
    const hasEnded = async (): Promise<boolean> => {
      const hasSaidWhy = advice.test(bad.output);
      if ((await fetch(`${bad.url}/readyz`).catch(() => undefined))?.ok) harm = 'became ready';
      if (await holdsWork(chaos, bad.output)) harm = 'took work';
      return hasSaidWhy || harm !== undefined;
    };
    try {
      bad.spawn();
      await waitFor(`a ${name} with ${what} to say what is wrong`, hasEnded, 20_000);
    } finally {
      await bad.stop();
    }
    if (harm) throw new Error(`A ${name} with ${what} ${harm}:\n${bad.output.slice(-2_000)}`);
    return `with ${what}`;
  };

/** Deploys with a bad setting, which must change nothing. */
export const DEPLOY_FAULTS: Faults = {
  // Another fault could stop the good instances, and a gateway that is not proven may then hold shards.
  alone: {
    'bad-gateway': badDeploy('gateway', {
      'a wrong secret': wrongSecret(/It refuses this gateway/),
      'a wrong identify queue': () => [{ IDENTIFY_QUEUE_URL: NOWHERE, SHARD_COUNT: '7' }, /Waiting for the identify/],
    }),
    async 'denied-intent'(chaos, random) {
      const { settings } = chaos.stack.simulator;
      const allowed = settings.privilegedIntents;
      const PRESENCES = 1 << 8;
      settings.privilegedIntents &= ~PRESENCES;
      const env = { DISCORD_INTENTS: 'Guilds,GuildPresences' };
      try {
        return await badDeploy('gateway', { 'an intent that is off': () => [env, /portal has off/] })(chaos, random);
      } finally {
        settings.privilegedIntents = allowed;
      }
    },
    'bad-rest': badDeploy('rest', { 'a mistyped token': mistypedToken }),
    'bad-cache': badDeploy('cache', { 'another Redis': otherCache }),
    'bad-handler': badDeploy('handler', {
      "another cache's Redis": otherCache,
      'a wrong secret': wrongSecret(/Check that PROXY_SECRET/),
      async 'an unreadable folder'({ stack }) {
        const folder = await mkdtemp(join(stack.folder, 'bot-'));
        symlinkSync('loop.ts', join(folder, 'loop.ts'));
        return [{ BOT_DIR: folder }, /Cannot read BOT_DIR/];
      },
    }),
    'bad-gateway-proxy': badDeploy('gateway-proxy', {
      "another cache's Redis": otherCache,
      'a wrong secret': wrongSecret(/rest refused PROXY_SECRET/),
    }),
  },
};
