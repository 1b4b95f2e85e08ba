import { CacheKeys } from '@shardyard/drc';
import { type ServiceName, type Stack, type StackOptions, startStack, waitFor } from '@shardyard/harness';

const SERVICES: readonly ServiceName[] = ['rest', 'identify-queue', 'gateway', 'cache', 'gateway-proxy'];

/** Starts a stack with a gateway proxy and any further `services`, and waits until the cache has every guild. */
export async function startProxyStack({ services = [], ...options }: StackOptions): Promise<Stack> {
  const stack = await startStack({ ...options, services: [...SERVICES, ...services] });
  const keys = stack.simulator.world.guildIds.map((id) => new CacheKeys('shardyard').of('guilds', id));
  await waitFor('the guilds to be cached', async () => (await stack.broker.redis.exists(...keys)) === keys.length);
  return stack;
}
