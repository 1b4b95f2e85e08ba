import { freePort as freePortIn } from '@shardyard/service/free-port';

/** Above 10080, the highest port that `fetch` refuses. */
const FIRST = 11_000;
const RANGES = 9;
const PORTS = 1_000;

/** Each test worker has a range of its own, below that of `start`, so nobody takes a port before its server listens. */
export function portRangeOf(worker: number): [from: number, below: number] {
  const from = FIRST + (worker % RANGES) * PORTS;
  return [from, from + PORTS];
}

export const freePort = (): Promise<number> => freePortIn(...portRangeOf(Number(process.env.VITEST_POOL_ID ?? 0)));
