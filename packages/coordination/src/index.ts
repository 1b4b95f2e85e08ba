export { CallError, type CallOutcome, Calls } from './calls.ts';
export type { CoordinationDeps } from './deps.ts';
export { InstanceList } from './instance-list.ts';
export type { Lease } from './leases/lease.ts';
export { LeasePool } from './leases/lease-pool.ts';
export { Liveness } from './leases/liveness.ts';
export { type PoolState, readPool } from './leases/pool-store.ts';
export { Losses } from './losses.ts';
