import { pause, systemClock } from '@shardyard/timing';

const LIMIT_MS = 60_000;
const INTERVAL_MS = 20;

/** Polls until the check returns something truthy, and returns that. A check that throws counts as not yet. */
export async function waitFor<T>(
  what: string,
  check: () => T | Promise<T>,
  limitMs: number = LIMIT_MS,
): Promise<NonNullable<T>> {
  const deadline = systemClock.now() + limitMs;
  let cause: unknown;
  while (systemClock.now() < deadline) {
    try {
      const value = await check();
      if (value) return value;
    } catch (error) {
      cause = error;
    }
    await pause(systemClock, INTERVAL_MS);
  }
  throw new Error(`Gave up waiting for ${what} after ${limitMs} ms.`, { cause });
}
