import type { Random } from '../random.ts';
import type { Scope } from './limits.ts';

export type RestFault = {
  method?: string;
  /** Part of the URL, or a pattern for it. */
  path?: string | RegExp;
  /** How many requests it hits: 1 by default, `Infinity` until cancelled. */
  times?: number;
  /** The share of matching requests that it hits. */
  probability?: number;
  /** Lets the request take effect first, so that only its answer fails. */
  afterHandling?: boolean;
} & (
  | { kind: 'error' | 'html'; status?: number }
  | { kind: 'reset' | 'no-headers' }
  /** Without `ms` the answer never comes. */
  | { kind: 'stall'; ms?: number }
  | { kind: 'rate-limit'; scope?: Scope; retryAfterMs?: number }
);

export interface ActiveFault {
  readonly hits: number;
  cancel(): void;
}

export class RestFaults {
  readonly #random: Random;
  readonly #active = new Set<{ fault: RestFault; hits: number }>();

  constructor(random: Random) {
    this.#random = random;
  }

  add(fault: RestFault): ActiveFault {
    const entry = { fault, hits: 0, cancel: (): void => void this.#active.delete(entry) };
    if (fault.times !== 0) this.#active.add(entry);
    return entry;
  }

  clear(): void {
    this.#active.clear();
  }

  take(method: string, url: string): RestFault | undefined {
    for (const entry of this.#active) {
      const { method: wanted = method, path = '', times = 1, probability = 1 } = entry.fault;
      const matches = wanted === method && (typeof path === 'string' ? url.includes(path) : url.search(path) !== -1);
      if (!matches || !this.#random.chance(probability)) continue;
      if (++entry.hits >= times) this.#active.delete(entry);
      return entry.fault;
    }
    return undefined;
  }
}
