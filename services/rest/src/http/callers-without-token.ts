import type { IncomingMessage } from 'node:http';
import type { Clock } from '@shardyard/async';
import { FailureAllowance } from '../guards/failure-allowance.ts';
import type { InvalidBudget } from '../guards/invalid-budget.ts';
import { MAX_PRIORITY } from '../limits/permits.ts';
import { setBounded } from '../set-bounded.ts';
import { type Capacities, Capacity } from './capacity.ts';

/** What one group of callers without a token may use. */
export interface CallerLimits extends Capacities {
  readonly allowance: FailureAllowance;
  readonly maxPriority: number;
}

export interface CallersWithoutTokenDeps {
  readonly clock: Clock;
  readonly budget: InvalidBudget;
  readonly maxQueue: number;
  readonly maxBodyBytes: number;
}

const MAX_KNOWN_ADDRESSES = 10_000;

function createLimits(deps: CallersWithoutTokenDeps, isForUnknownCallers: boolean): CallerLimits {
  const createCapacity = (): Capacity => new Capacity(deps.maxQueue, deps.maxBodyBytes, { queues: 1, bodies: 1 });
  return {
    interactions: createCapacity(),
    others: createCapacity(),
    allowance: new FailureAllowance(deps.clock, deps.budget, { isForUnknownCallers }),
    maxPriority: isForUnknownCallers ? -MAX_PRIORITY : 0,
  };
}

/**
 * Gives callers without a token limits of their own, so that they cannot use up those of admitted callers.
 *
 * The bot's library also answers interactions without a token. So an address from which an admitted request has come
 * is known, and does not share its limits with unknown addresses.
 */
export class CallersWithoutToken {
  readonly #knownAddresses = new Map<string, true>();
  readonly #known: CallerLimits;
  readonly #unknown: CallerLimits;

  constructor(deps: CallersWithoutTokenDeps) {
    this.#known = createLimits(deps, false);
    this.#unknown = createLimits(deps, true);
  }

  rememberAddress({ socket: { remoteAddress } }: IncomingMessage): void {
    if (remoteAddress === undefined || this.#knownAddresses.has(remoteAddress)) return;
    setBounded(this.#knownAddresses, remoteAddress, true, MAX_KNOWN_ADDRESSES);
  }

  limitsOf({ socket }: IncomingMessage): CallerLimits {
    return this.#knownAddresses.has(socket.remoteAddress ?? '') ? this.#known : this.#unknown;
  }
}
