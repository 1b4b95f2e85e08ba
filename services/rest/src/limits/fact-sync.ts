import type { Clock } from '@shardyard/async';
import type { FactStore } from '../fact-store.ts';
import { type Bucket, SPLIT_FRACTION } from './bucket.ts';
import type { BucketRegistry } from './bucket-registry.ts';
import { GLOBAL_WINDOW_MS, type GlobalLimit } from './global-limit.ts';
import type { RouteQueue } from './route-queue.ts';

export interface FactSyncDeps {
  readonly clock: Clock;
  readonly registry: BucketRegistry;
  readonly factStore: FactStore;
  /** Runs after another replica's fact has changed the registry. It gets the queues that may be able to send sooner. */
  readonly onChange: (queues: readonly RouteQueue[]) => void;
}

/** How long a request that has just been granted may take to reach Discord. */
const TRAVEL_MS = 500;
/** Facts about ongoing traffic last this much longer, so that they are rewritten only a few times a second. */
const EXTRA_TTL_MS = 250;
/**
 * A `bucket-empty` fact is rewritten only if its end time moves by more than this tolerance. To cover smaller moves,
 * the fact is written with an end time that is later by this tolerance.
 */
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
  #sharedActiveUntil = 0;

  constructor(deps: FactSyncDeps) {
    this.#deps = deps;
    this.#listenForFacts();
  }

  /** Call when a request is granted, after it has been counted as in flight. */
  shareGrant(queue: RouteQueue, now: number): void {
    if (queue.globalLimit.perSecond > 0) this.shareGlobalActivity(now + TRAVEL_MS);
    this.shareBuckets(queue, now);
  }

  /** Tells other replicas that a request with a global limit reaches Discord by the time `arrivedBy`. */
  shareGlobalActivity(arrivedBy: number): void {
    if (this.#sharedActiveUntil > arrivedBy + GLOBAL_WINDOW_MS) return;
    this.#sharedActiveUntil = arrivedBy + GLOBAL_WINDOW_MS + EXTRA_TTL_MS;
    this.#deps.factStore.write('global-activity', '', this.#sharedActiveUntil);
  }

  /**
   * Tells other replicas which of the queue's buckets are empty, and which are unsplittable. An unsplittable bucket has
   * so few requests left that replicas which lose contact cannot safely divide those requests among themselves.
   */
  shareBuckets(queue: RouteQueue, now: number): void {
    for (const { bucket } of queue.bindings) {
      // Until a response has given the bucket's limit, the values that are known for the route are used.
      const known = bucket.limit > 0 ? bucket : this.#deps.registry.routes.get(queue.routeKey);
      const limit = known?.limit ?? 0;
      const remaining = bucket.limit > 0 ? bucket.remaining(now) : limit - bucket.inFlight;
      // A request that is in flight shortly before the reset may arrive after it, and so start the next window.
      const isResetKnown = bucket.resetAt > now + (bucket.inFlight > 0 ? TRAVEL_MS : 0);
      const resetAt = isResetKnown ? bucket.resetAt : now + TRAVEL_MS + (known?.windowMs ?? 0);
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
    const known = registry.routes.get(queue.routeKey);
    const isCurrent = known?.hash === hash && known.updatedAt > now - ROUTE_REFRESH_MS;
    // The limit may differ between major parameters. The lowest limit and the longest window are the safe guess.
    if (isCurrent) {
      const isKnownStrictEnough = known.limit > 0 && known.limit <= limit && known.windowMs >= windowMs;
      if (limit === 0 || isKnownStrictEnough) return;
    }
    const route = {
      hash,
      limit: isCurrent && known.limit > 0 ? Math.min(known.limit, limit) : limit,
      windowMs: Math.ceil(Math.max(isCurrent ? known.windowMs : 0, windowMs)),
      updatedAt: now,
    };
    registry.rememberRoute(queue.routeKey, route);
    factStore.write('route', queue.routeKey, now + ROUTE_TTL_MS, `${hash} ${route.limit} ${route.windowMs}`);
  }

  shareQueueBlock(queue: RouteQueue): void {
    this.#deps.factStore.write('queue-blocked', queue.key, queue.blockedUntil);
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
      bucket.isUpToDate = false;
      onChange([]);
    });
    factStore.onFact('queue-blocked', (queueKey, until) => {
      const queue = registry.queues.get(queueKey);
      if (queue) queue.blockedUntil = Math.max(queue.blockedUntil, until);
      registry.blockedQueues.set(queueKey, until);
      onChange([]);
    });
    factStore.onFact('global-blocked', (credentialKey, until) => {
      const globalLimit = registry.getOrCreateGlobalLimit(credentialKey);
      globalLimit.blockedUntil = Math.max(globalLimit.blockedUntil, until);
      onChange([]);
    });
  }
}
