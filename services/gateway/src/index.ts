import type { Service } from '@shardyard/service';

export const service: Service<'REDIS_URL'> = {
  name: 'gateway',
  requires: ['REDIS_URL'],
  start: (context) => context.waitForBroker(),
};
