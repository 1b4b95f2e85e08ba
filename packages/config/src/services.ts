import type { ServiceName } from '@shardyard/protocol';

export const DEFAULT_PORTS: Readonly<Record<ServiceName | 'start', number>> = {
  start: 7400,
  rest: 7401,
  'identify-queue': 7402,
  gateway: 7403,
  cache: 7404,
  handler: 7405,
};
