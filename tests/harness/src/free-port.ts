import { freePort as freePortIn } from '@shardyard/service/free-port';

/** `fetch` refuses some ports, of which 10080 is the highest. */
const FIRST = 11_000;
const RANGES = 9;
const PORTS = 1_000;

/** Each test worker has its own range of ports, below the range of `start`. So two never pick the same free port. */
export function portRangeOf(worker: number): [from: number, below: number] {
  const from = FIRST + (worker % RANGES) * PORTS;
  return [from, from + PORTS];
}

export const freePort = (): Promise<number> => freePortIn(...portRangeOf(Number(process.env.VITEST_POOL_ID ?? 0)));
