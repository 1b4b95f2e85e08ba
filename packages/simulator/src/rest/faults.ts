import type { Random } from '../random.ts';
import type { RateLimitScope } from './limits.ts';

/** A failure that a test injects with `sim.rest.fail`, and the requests that it affects. */
export type RestFault = {
  method?: string;
  /** A substring of the URL, or a pattern that the URL must match. */
  path?: string | RegExp;
  /** How many requests it affects. The default is 1. With `Infinity`, it lasts until it is cancelled. */
  times?: number;
  /** The probability, from 0 to 1, that it affects a matching request. */
  probability?: number;
  /** If true, the request takes effect first, and only its response fails. */
  afterHandling?: boolean;
} & (
  | { kind: 'error' | 'html'; status?: number }
  | { kind: 'reset' | 'no-headers' }
  /** Without `ms`, the response never comes. */
  | { kind: 'stall'; ms?: number }
  | { kind: 'rate-limit'; scope?: RateLimitScope; retryAfterMs?: number }
);

export interface ActiveFault {
  readonly hits: number;
  cancel(): void;
}

/** Holds the injected REST faults, and picks the one that applies to a request. */
export class RestFaults {
  readonly #random: Random;
  readonly #active = new Set<{ fault: RestFault; hits: number }>();

  constructor(random: Random) {
    this.#random = random;
  }

  add(fault: RestFault): ActiveFault {
    const cancel = (): void => {
      this.#active.delete(entry);
    };
    const entry = { fault, hits: 0, cancel };
    if (fault.times !== 0) this.#active.add(entry);
    return entry;
  }

  clear(): void {
    this.#active.clear();
  }

  /** Returns the first fault that affects this request, and counts the request against that fault's `times`. */
  take(method: string, url: string): RestFault | undefined {
    for (const entry of this.#active) {
      const { method: wanted = method, path = '', times = 1, probability = 1 } = entry.fault;
      const matches = wanted === method && (typeof path === 'string' ? url.includes(path) : url.search(path) !== -1);
      if (!matches || !this.#random.chance(probability)) continue;
      entry.hits++;
      if (entry.hits >= times) this.#active.delete(entry);
      return entry.fault;
    }
    return undefined;
  }
}
