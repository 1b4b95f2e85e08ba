import { type Bucket, ROUNDING_MARGIN_MS } from './bucket.ts';
import type { BucketRegistry } from './bucket-registry.ts';
import type { FactSync } from './fact-sync.ts';
import type { Answered, RequestDescriptor } from './permits.ts';
import type { RouteQueue } from './route-queue.ts';

export interface ApplyHeadersDeps {
  readonly registry: BucketRegistry;
  readonly factSync: FactSync;
}

/**
 * A sub-limit is a limit that no header shows, and that only some requests of a bucket have. If a 429 asks for a wait
 * that ends this long after the bucket's reset, the 429 comes from a sub-limit that the proxy does not know.
 */
const UNKNOWN_SUB_LIMIT_GAP_MS = 5_000;

/** Whether a 429 that asks for a wait of `waitMs` comes from a sub-limit. */
function isFromSubLimit({ hasSubLimit }: RequestDescriptor, { quota }: Answered, waitMs: number): boolean {
  if (!quota) return hasSubLimit === true;
  if (hasSubLimit && quota.remaining > 0) return true;
  return waitMs > quota.resetAfterMs + (hasSubLimit ? ROUNDING_MARGIN_MS : UNKNOWN_SUB_LIMIT_GAP_MS);
}

/**
 * Updates a queue, its buckets and its global limit from the rate-limit headers of a response. After a 429, it blocks
 * whichever of the three was exceeded: https://discord.com/developers/docs/topics/rate-limits#exceeding-a-rate-limit
 */
export function applyHeaders(
  { registry, factSync }: ApplyHeadersDeps,
  queue: RouteQueue,
  descriptor: RequestDescriptor,
  outcome: Answered,
  now: number,
): void {
  const { status, hash, quota, penalty } = outcome;
  const namedBucket = hash === undefined ? undefined : registry.bindToHash(queue, hash, now);
  const buckets: Bucket[] = namedBucket ? [namedBucket] : queue.bindings.map(({ bucket }) => bucket);
  const wasServed = status < 500;
  for (const bucket of buckets) {
    if (quota) bucket.recordQuota(quota, now, !penalty);
    else if (!penalty) bucket.recordMissingQuota(wasServed, now);
  }
  // A 404 must not replace a route's known hash. Discord uses another hash for deleting a message that does not exist.
  if (namedBucket && (status !== 404 || !registry.routes.has(queue.routeKey))) {
    factSync.updateRoute(queue, namedBucket, now);
  }
  if (!penalty) return;

  const { globalLimit } = queue;
  const waitMs = penalty.waitMs ?? 0;
  const until = now + waitMs + ROUNDING_MARGIN_MS;
  if (penalty.scope === 'global' && globalLimit.perSecond > 0) {
    globalLimit.blockedUntil = Math.max(globalLimit.blockedUntil, until);
    factSync.shareGlobalBlock(globalLimit);
  } else if (isFromSubLimit(descriptor, outcome, waitMs) || buckets.some((bucket) => bucket.hash === undefined)) {
    // The wait does not apply to a whole bucket, or the bucket is not known yet. So only this queue is blocked.
    queue.blockedUntil = Math.max(queue.blockedUntil, until);
    factSync.shareQueueBlock(queue);
  } else {
    for (const bucket of buckets) bucket.blockedUntil = Math.max(bucket.blockedUntil, until);
  }
}
