import { type Bucket, ROUNDING_MARGIN_MS } from './bucket.ts';
import type { BucketRegistry } from './bucket-registry.ts';
import type { FactSync } from './fact-sync.ts';
import type { Answered, Penalty, Quota, RequestDescriptor } from './permits.ts';
import { isMessageEdit, type RequestHolds } from './request-holds.ts';
import type { RouteQueue } from './route-queue.ts';

export interface ApplyHeadersDeps {
  readonly registry: BucketRegistry;
  readonly factSync: FactSync;
  readonly holds: RequestHolds;
}

/**
 * A sub-limit is a limit that no header shows, and that only some requests of a bucket have. If a 429 asks for a wait
 * that ends this long after the bucket's reset, the 429 comes from a sub-limit that the proxy does not know.
 */
const UNKNOWN_SUB_LIMIT_GAP_MS = 5_000;

// https://discord.com/developers/docs/topics/opcodes-and-status-codes#json
const ANNOUNCEMENT_EDIT_LIMIT = 20022;
const CHANNEL_WRITE_LIMIT = 20028;
const TOO_MANY_EDITS_OF_OLD_MESSAGES = 30046;

/** Whether a 429 that asks for a wait of `waitMs` comes from a sub-limit. */
function isFromSubLimit(
  { hasSubLimit }: RequestDescriptor,
  quota: Quota | undefined,
  buckets: readonly Bucket[],
  waitMs: number,
): boolean {
  if (!quota) return hasSubLimit || buckets.every(({ windowMs }) => waitMs > windowMs + UNKNOWN_SUB_LIMIT_GAP_MS);
  if (hasSubLimit && quota.remaining > 0) return true;
  return waitMs > quota.resetAfterMs + (hasSubLimit ? ROUNDING_MARGIN_MS : UNKNOWN_SUB_LIMIT_GAP_MS);
}

/**
 * Updates a queue, its buckets and its global limit from the rate-limit headers of a response. After a 429, it blocks
 * whichever was exceeded, or only the edits of some messages:
 * https://discord.com/developers/docs/topics/rate-limits#exceeding-a-rate-limit
 */
export function applyHeaders(
  deps: ApplyHeadersDeps,
  queue: RouteQueue,
  descriptor: RequestDescriptor,
  outcome: Answered,
  now: number,
): void {
  const { registry, factSync } = deps;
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
  if (penalty) applyPenalty(deps, { queue, descriptor, buckets, quota }, penalty, now);
}

interface RefusedRequest {
  readonly queue: RouteQueue;
  readonly descriptor: RequestDescriptor;
  readonly buckets: readonly Bucket[];
  readonly quota: Quota | undefined;
}

function applyPenalty(
  { factSync, holds }: ApplyHeadersDeps,
  { queue, descriptor, buckets, quota }: RefusedRequest,
  { scope, waitMs = 0, cause }: Penalty,
  now: number,
): void {
  const { globalLimit } = queue;
  const until = now + waitMs + ROUNDING_MARGIN_MS;
  const isSubLimit = isFromSubLimit(descriptor, quota, buckets, waitMs);
  const isEdit = isMessageEdit(descriptor);
  // A published message has a limit of its own. Discord reports it as shared, with the code of the channel's limit.
  const isAboutOneMessage =
    cause?.code === ANNOUNCEMENT_EDIT_LIMIT ||
    (scope === 'shared' && (isSubLimit || cause?.code === CHANNEL_WRITE_LIMIT));
  if (scope === 'global' && globalLimit.perSecond > 0) {
    globalLimit.blockedUntil = Math.max(globalLimit.blockedUntil, until);
    factSync.shareGlobalBlock(globalLimit);
  } else if (isEdit && cause?.code === TOO_MANY_EDITS_OF_OLD_MESSAGES) {
    holds.holdOldMessages(descriptor, { until, cause }, now);
  } else if (isEdit && isAboutOneMessage) {
    holds.holdMessage(descriptor, { until, cause });
  } else if (isSubLimit || cause?.code || buckets.some((bucket) => bucket.hash === undefined)) {
    // The wait does not apply to a whole bucket, or the bucket is not known yet. So only this queue is blocked. A
    // bucket's own 429 has no error code.
    queue.block(until, cause);
    factSync.shareQueueBlock(queue);
  } else {
    for (const bucket of buckets) bucket.blockedUntil = Math.max(bucket.blockedUntil, until);
  }
}
