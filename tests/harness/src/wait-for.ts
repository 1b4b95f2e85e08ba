import { backoffDelay, pause, systemClock } from '@shardyard/async';

const LIMIT_MS = 60_000;
/** Checks cost CPU, so a long wait makes them less often. */
const BACKOFF = { firstMs: 20, maxMs: 250 };

/** Polls until the check returns something truthy, and returns that. A check that throws counts as not yet. */
export async function waitFor<T>(
  what: string,
  check: () => T | Promise<T>,
  limitMs: number = LIMIT_MS,
): Promise<NonNullable<T>> {
  const deadline = systemClock.now() + limitMs;
  let cause: unknown;
  for (let attempt = 0; systemClock.now() < deadline; attempt++) {
    try {
      const value = await check();
      if (value) return value;
    } catch (error) {
      cause = error;
    }
    await pause(systemClock, backoffDelay(attempt, BACKOFF));
  }
  throw new Error(`Gave up waiting for ${what} after ${limitMs} ms.`, { cause });
}
