import { DEPLOY_FAULTS } from './deploys.ts';
import type { Fault, Faults } from './fault.ts';
import { GATEWAY_FAULTS } from './gateway.ts';
import { HOST_FAULTS } from './host.ts';
import { HTTP_FAULTS } from './http.ts';
import { PROCESS_FAULTS } from './processes.ts';
import { REDIS_FAULTS } from './redis.ts';
import { RESHARD_FAULTS } from './reshards.ts';

const SOURCES: readonly Faults[] = [
  PROCESS_FAULTS,
  REDIS_FAULTS,
  RESHARD_FAULTS,
  GATEWAY_FAULTS,
  HTTP_FAULTS,
  DEPLOY_FAULTS,
  HOST_FAULTS,
];

/** The faults of one group, by name. */
export const faultsIn = (group: keyof Faults): Readonly<Record<string, Fault>> =>
  Object.fromEntries(SOURCES.flatMap((source) => Object.entries(source[group] ?? {})));

export const ALL_FAULTS: Readonly<Record<string, Fault>> = {
  ...faultsIn('major'),
  ...faultsIn('alone'),
  ...faultsIn('minor'),
};
