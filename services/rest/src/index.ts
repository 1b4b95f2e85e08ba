import type { Service } from '@shardyard/service';

export const service: Service<'REDIS_URL'> = {
  name: 'rest',
  requires: ['REDIS_URL'],
  start: (context) => context.waitForBroker(),
};
