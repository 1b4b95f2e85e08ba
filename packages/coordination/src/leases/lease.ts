/** One instance's right to work on a resource, such as a shard or a partition. A `LeasePool` gives leases out. */
export interface Lease {
  readonly resource: string;
  /** The fencing token. It is higher than that of every earlier holder. Scripts store it and refuse lower tokens. */
  readonly token: number;
  /** Aborts when the holder must stop its work: the pool stops, the resource moves, or the lease is lost. */
  readonly signal: AbortSignal;
  /**
   * Whether the holder may act. It is false while renewals are overdue, as in a Redis outage or after the process was
   * frozen, and from a reconnect until the next renewal. It becomes true again if the lease has survived. It stays true
   * during a handover.
   */
  isHeld(): boolean;
  /** Whether the lease is known to be gone, so that nothing is left to hand over. */
  isLost(): boolean;
}
