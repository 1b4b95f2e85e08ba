import { freePort as freePortIn } from '@shardyard/redis-server';

const RANGES = 10;
const PORTS = 1_000;
const FIRST = 10_000 + (Number(process.env.VITEST_POOL_ID ?? 0) % RANGES) * PORTS;

/** Each test worker has a range of its own, below that of `start`, so nobody takes a port before its server listens. */
export const freePort = (): Promise<number> => freePortIn(FIRST, FIRST + PORTS);
