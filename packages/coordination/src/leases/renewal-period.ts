import { TICK_MS } from '@shardyard/async';

const RENEWALS_PER_TTL = 4;
/** After half a TTL without any renewal, renew-leases.lua assumes a Redis outage. The period must stay below that. */
const MAX_SHARE_OF_TTL = 0.45;

/**
 * The time between two renewals of a pool's member. Nobody can take over from the only member of a pool, so that
 * member renews less often when the TTL is short. This saves wake-ups.
 */
export function renewalPeriodMs(ttlMs: number, memberCount: number): number {
  const normalMs = ttlMs / RENEWALS_PER_TTL;
  if (memberCount !== 1) return normalMs;
  return Math.max(normalMs, Math.min(TICK_MS / 2, ttlMs * MAX_SHARE_OF_TTL));
}
