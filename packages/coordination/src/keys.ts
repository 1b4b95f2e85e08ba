// The names of the Redis keys and channels for leases, losses and calls, and what each holds.

export interface KeyNames {
  /** Puts the deployment's prefix before the name of a key or channel. */
  named(name: string): string;
}

interface KeyDeps {
  readonly keys: KeyNames;
}

/** The Redis keys and the channel of one pool. The keys share a Cluster hash slot, so one script can use them all. */
export interface PoolKeys {
  /** Sorted set: each member's instance id, scored with the Unix milliseconds at which its leases expire. */
  readonly expiries: string;
  /** Hash: instance id → the `Member` as JSON, which is called its profile. */
  readonly profiles: string;
  /** Hash: resource → "<fencing token> <instance id>". */
  readonly holders: string;
  /** Hash: `version`, which rises with every change to the pool, and `LAST_RENEWAL_FIELD`. */
  readonly counters: string;
  /** Channel: each new version is published here. */
  readonly channel: string;
}

/** The field of a pool's counters that holds the Unix milliseconds of the latest renewal. Stored as `beat`. */
export const LAST_RENEWAL_FIELD = 'beat';

export function poolKeys({ keys }: KeyDeps, pool: string): PoolKeys {
  const base = keys.named(`leases:{${pool}}`);
  return {
    expiries: `${base}:expiries`,
    profiles: `${base}:profiles`,
    holders: `${base}:holders`,
    counters: `${base}:counters`,
    channel: base,
  };
}

/** Hash: kind of loss → the `Loss` as JSON, with the total of all instances. */
export const lossesKey = ({ keys }: KeyDeps): string => keys.named('losses');

/** Channel: an instance receives calls here, and also the answers to its own calls. */
export const callsChannel = ({ keys }: KeyDeps, instanceId: string): string => keys.named(`calls:${instanceId}`);
