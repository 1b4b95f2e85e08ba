// A bucket is one of Discord's rate limits. If Redis fails, the replicas split each bucket: each uses a share of it.
// A bucket is unsplittable while it has too few requests left for that.
import type { Clock } from '@shardyard/async';
import type { FactStore } from '../fact-store.ts';
import { type Bucket, SPLIT_FRACTION } from './bucket.ts';
import type { BucketRegistry } from './bucket-registry.ts';
import { decodeCause, encodeCause } from './cause.ts';
import { GLOBAL_WINDOW_MS, type GlobalLimit } from './global-limit.ts';
import type { RouteQueue } from './route-queue.ts';

export interface FactSyncDeps {
  readonly clock: Clock;
  readonly registry: BucketRegistry;
  readonly factStore: FactStore;
  /**
   * Runs after another replica's fact has changed the registry. It gets the queues that may be able to send sooner. The
   * list is empty if the fact can only delay requests.
   */
  readonly onChange: (queues: readonly RouteQueue[]) => void;
  /** Runs after an operator has lifted a hold, which may let any request be sent sooner. */
  readonly onLifted: () => void;
}

/** How long a request that has just been granted may take to reach Discord. */
const TRAVEL_MS = 500;
/** This is added to a fact's end time, so that the fact is not written again for every request. */
const EXTRA_TTL_MS = 250;
/** A `bucket-empty` fact is written with an end time that is this much too late. So a small change needs no write. */
const TOLERANCE_MS = 25;
const MAX_UNSPLITTABLE_MS = 15_000;
const ROUTE_TTL_MS = 7 * 86_400_000;
const ROUTE_REFRESH_MS = 3_600_000;

/**
 * Writes the scheduler's state to the fact store, and applies the facts of other replicas to the registry.
 *
 * Most facts are about empty buckets and the waits after a 429. Other buckets need no fact: a replica that takes over
 * can safely send one request, and learn the bucket's state from the response.
 *
 * A bucket is written as empty as soon as its last request is granted, because this process may be killed before the
 * response arrives.
 */
export class FactSync {
  /** Until this time, Discord may still count requests of other replicas against a global limit. */
  othersActiveUntil = 0;
  /** Whether another replica is running. That replica needs enough facts to continue alone if Redis fails. */
  hasOtherReplicas = false;
  readonly #deps: FactSyncDeps;
  #lastWrittenActiveUntil = 0;

  constructor(deps: FactSyncDeps) {
    this.#deps = deps;
    this.#listenForFacts();
    this.#listenForLifts();
  }

  /** Call when a request is granted, after it has been counted as in flight. */
  shareGrant(queue: RouteQueue, now: number): void {
    if (queue.globalLimit.perSecond > 0) this.shareGlobalActivity(now + TRAVEL_MS);
    this.shareBuckets(queue, now);
  }

  /** Tells other replicas that a request with a global limit will reach Discord no later than `latestArrivalAt`. */
  shareGlobalActivity(latestArrivalAt: number): void {
    if (this.#lastWrittenActiveUntil > latestArrivalAt + GLOBAL_WINDOW_MS) return;
    this.#lastWrittenActiveUntil = latestArrivalAt + GLOBAL_WINDOW_MS + EXTRA_TTL_MS;
    this.#deps.factStore.write('global-activity', '', this.#lastWrittenActiveUntil);
  }

  /** Tells other replicas which of the queue's buckets are empty, and which are unsplittable. */
  shareBuckets(queue: RouteQueue, now: number): void {
    for (const { bucket } of queue.bindings) {
      // Until a response has given the bucket's limit, the values that are known for the route are used.
      const limitSource = bucket.limit > 0 ? bucket : this.#deps.registry.routes.get(queue.routeKey);
      const limit = limitSource?.limit ?? 0;
      const remaining = bucket.limit > 0 ? bucket.remaining(now) : limit - bucket.inFlight;
      // A request that is in flight shortly before the reset may arrive after it, and so start the next window.
      const travelMs = bucket.inFlight > 0 ? TRAVEL_MS : 0;
      const canTrustResetAt = bucket.resetAt > now + travelMs;
      const resetAt = canTrustResetAt ? bucket.resetAt : now + TRAVEL_MS + (limitSource?.windowMs ?? 0);
      const isEmpty = limit > 0 && remaining <= 0;
      const emptyUntil = Math.max(bucket.blockedUntil, isEmpty ? resetAt : 0);
      this.#shareEmpty(bucket, emptyUntil, now);
      if (this.hasOtherReplicas && remaining < limit * SPLIT_FRACTION) {
        this.#shareUnsplittable(bucket, Math.min(resetAt, now + MAX_UNSPLITTABLE_MS));
      }
    }
  }

  /** Records the bucket of the queue's route in the registry and in the fact store, unless nothing has changed. */
  updateRoute(queue: RouteQueue, { hash, limit, windowMs }: Bucket, now: number): void {
    if (hash === undefined) return;
    const { registry, factStore } = this.#deps;
    const savedRoute = registry.routes.get(queue.routeKey);
    const isSameBucketAndRecent = savedRoute?.hash === hash && savedRoute.updatedAt > now - ROUTE_REFRESH_MS;
    // The limit may differ between channels, guilds or webhooks. So we keep the lowest limit and the longest window.
    if (isSameBucketAndRecent) {
      const isSavedStrictEnough = savedRoute.limit > 0 && savedRoute.limit <= limit && savedRoute.windowMs >= windowMs;
      if (limit === 0 || isSavedStrictEnough) return;
    }
    const route = {
      hash,
      limit: isSameBucketAndRecent && savedRoute.limit > 0 ? Math.min(savedRoute.limit, limit) : limit,
      windowMs: Math.ceil(Math.max(isSameBucketAndRecent ? savedRoute.windowMs : 0, windowMs)),
      updatedAt: now,
    };
    registry.rememberRoute(queue.routeKey, route);
    factStore.write('route', queue.routeKey, now + ROUTE_TTL_MS, `${hash} ${route.limit} ${route.windowMs}`);
  }

  shareQueueBlock(queue: RouteQueue): void {
    this.#deps.factStore.write('queue-blocked', queue.key, queue.blockedUntil, encodeCause(queue.blockCause));
  }

  shareGlobalBlock(globalLimit: GlobalLimit): void {
    this.#deps.factStore.write('global-blocked', globalLimit.credentialKey, globalLimit.blockedUntil);
  }

  #shareEmpty(bucket: Bucket, until: number, now: number): void {
    const sharedUntil = bucket.sharedEmptyUntil;
    const haveBothExpired = until <= now && sharedUntil <= now;
    if (haveBothExpired || Math.abs(until - sharedUntil) <= TOLERANCE_MS) return;
    bucket.sharedEmptyUntil = until;
    // An end time of 0 removes the fact.
    const factUntil = until > now ? until + TOLERANCE_MS : 0;
    this.#deps.factStore.write('bucket-empty', bucket.key, factUntil, bucket.hash);
  }

  #shareUnsplittable(bucket: Bucket, until: number): void {
    if (until <= bucket.sharedUnsplittableUntil) return;
    bucket.sharedUnsplittableUntil = until + EXTRA_TTL_MS;
    this.#deps.factStore.write('bucket-unsplittable', bucket.key, bucket.sharedUnsplittableUntil, bucket.hash);
  }

  #listenForLifts(): void {
    const { registry, factStore, onLifted } = this.#deps;
    factStore.onLift('bucket-empty', (bucketKey) => {
      registry.buckets.get(bucketKey)?.reopen();
      onLifted();
    });
    factStore.onLift('queue-blocked', (queueKey) => {
      const queue = registry.queues.get(queueKey);
      if (queue) queue.blockedUntil = 0;
      registry.blockedQueues.delete(queueKey);
      onLifted();
    });
    factStore.onLift('global-blocked', (credentialKey) => {
      const globalLimit = registry.globalLimits.get(credentialKey);
      if (globalLimit) globalLimit.blockedUntil = 0;
      onLifted();
    });
  }

  #listenForFacts(): void {
    const { clock, registry, factStore, onChange } = this.#deps;
    factStore.onFact('global-activity', (_key, until) => {
      this.othersActiveUntil = Math.max(this.othersActiveUntil, until);
    });
    factStore.onFact('route', (routeKey, _until, value) => {
      const [hash = '', limit, windowMs] = value.split(' ');
      registry.rememberRoute(routeKey, {
        hash,
        limit: Number(limit) || 0,
        windowMs: Number(windowMs) || 0,
        updatedAt: clock.now(),
      });
    });
    factStore.onFact('bucket-empty', (bucketKey, until, hash) => {
      const bucket = registry.getOrCreateBucket(bucketKey, hash || undefined);
      bucket.emptyUntil = until;
      onChange(bucket.queues);
    });
    factStore.onFact('bucket-unsplittable', (bucketKey, until, hash) => {
      const bucket = registry.getOrCreateBucket(bucketKey, hash || undefined);
      bucket.unsplittableUntil = Math.max(bucket.unsplittableUntil, until);
      // Another replica has used this bucket, so our own count is out of date.
      bucket.isUpToDate = false;
      onChange([]);
    });
    factStore.onFact('queue-blocked', (queueKey, until, value) => {
      const cause = decodeCause(value);
      registry.queues.get(queueKey)?.block(until, cause);
      registry.blockedQueues.set(queueKey, { until, cause });
      onChange([]);
    });
    factStore.onFact('global-blocked', (credentialKey, until) => {
      const globalLimit = registry.getOrCreateGlobalLimit(credentialKey);
      globalLimit.blockedUntil = Math.max(globalLimit.blockedUntil, until);
      onChange([]);
    });
  }
}
