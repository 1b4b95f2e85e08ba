import type { Service } from '@shardyard/service';

export const service: Service<'REDIS_URL'> = {
  name: 'cache',
  requires: ['REDIS_URL'],
  start: (context) => context.waitForBroker(),
};
