import { TICK_MS } from '@shardyard/async';

const RENEWALS_PER_TTL = 4;
/** After half a TTL without any renewal, renew-leases.lua assumes a Redis outage. The period must stay below that. */
const MAX_SHARE_OF_TTL = 0.45;

/**
 * The time between two renewals of a pool's member. If a pool has only one member, no other member can take over
 * its leases. So with a short TTL, that member renews less often, and its process wakes up less often.
 */
export function renewalPeriodMs(ttlMs: number, memberCount: number): number {
  const normalMs = ttlMs / RENEWALS_PER_TTL;
  if (memberCount !== 1) return normalMs;
  const onlyMemberMs = Math.min(TICK_MS / 2, ttlMs * MAX_SHARE_OF_TTL);
  return Math.max(normalMs, onlyMemberMs);
}
