import type { RedisClient } from '@shardyard/redis';
import type { Clock } from '@shardyard/timing';
import type { BrokerKeys } from './keys.ts';
import type { Subscriptions } from './subscriptions.ts';

type LogMethod = (details: object, message: string) => void;

export interface Log {
  readonly debug: LogMethod;
  readonly info: LogMethod;
  readonly warn: LogMethod;
  readonly error: LogMethod;
}

export interface Instance {
  /** Unique to this run of this process or thread. */
  readonly id: string;
  readonly service: string;
  /**
   * The host and port that it listens on. Two live processes cannot share one, so a newcomer knows that an earlier
   * holder of its seat is dead, and need not wait for that one's leases to expire.
   */
  readonly seat: string;
}

/** What every part of the broker works with. */
export interface Link {
  readonly redis: RedisClient;
  readonly subscriptions: Subscriptions;
  readonly keys: BrokerKeys;
  readonly instance: Instance;
  readonly partitions: number;
  readonly leaseTtlMs: number;
  readonly clock: Clock;
  readonly log: Log;
}

/** Reports a failed Redis call that will be tried again. Outages are logged once, by the connection. */
export function logRetry(link: Link, error: unknown, doing: string): void {
  const isRefusal = error instanceof Error && error.name === 'ReplyError';
  link.log[isRefusal ? 'warn' : 'debug']({ err: error }, `Redis failed while ${doing}; trying again.`);
}
