import type { ServiceName } from '@shardyard/protocol';

/** The port of each service, and of the page of `shardyard start`, when PORT is not set. */
export const DEFAULT_PORTS: Readonly<Record<ServiceName | 'start', number>> = {
  start: 7400,
  rest: 7401,
  'identify-queue': 7402,
  gateway: 7403,
  cache: 7404,
  handler: 7405,
  'gateway-proxy': 7406,
};
