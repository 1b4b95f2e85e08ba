export { CallError, type CallOutcome, Calls } from './calls.ts';
export type { CoordinationDeps } from './deps.ts';
export { type PoolState, readPool } from './leases/ledger.ts';
export { type Lease, LeasePool } from './leases/pool.ts';
export { Losses } from './losses.ts';
