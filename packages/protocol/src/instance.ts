export type ServiceName = 'rest' | 'identify-queue' | 'gateway' | 'cache' | 'handler' | 'gateway-proxy';

export const SERVICE_NAMES: readonly ServiceName[] = [
  'rest',
  'identify-queue',
  'gateway',
  'cache',
  'handler',
  'gateway-proxy',
];

/** One running process, or worker thread, of a service. It is stored in Redis with these field names. */
export interface Instance {
  /** New at every start. */
  readonly id: string;
  /** A `ServiceName`, or `cli` for a command. A newer release may run a service that this one does not know. */
  readonly service: string;
  /**
   * The host and port that the instance listens on. Two live processes cannot share them. So a new instance knows that
   * an older one with the same value is dead, and takes its leases without waiting for them to expire.
   */
  readonly seat: string;
}
