import { setBounded } from '../set-bounded.ts';
import { Bucket } from './bucket.ts';
import { GlobalLimit } from './global-limit.ts';
import { queueKeyOf, type RequestDescriptor, routeKeyOf } from './permits.ts';
import type { Hold } from './request-holds.ts';
import { type BucketBinding, RouteQueue } from './route-queue.ts';

/**
 * What responses have said about a route's bucket. The hash is Discord's name for the bucket. These values are the
 * first guess for a new major parameter, which is the channel, guild or webhook in a path.
 */
export interface KnownRoute {
  readonly hash: string;
  readonly limit: number;
  readonly windowMs: number;
  readonly updatedAt: number;
}

const MAX_ROUTES = 10_000;
/** A queue that has not been used for this long is deleted. */
const IDLE_MS = 10_000;
/** Above this number of queues, an empty queue is deleted as soon as that is safe, without waiting for `IDLE_MS`. */
const MAX_QUEUES_KEPT_IDLE = 5_000;
/** Above this number of interaction queues, one is deleted as soon as its last request ends. */
const MAX_INTERACTION_QUEUES_KEPT_IDLE = 200;
const MAX_QUEUES = 200_000;
/**
 * A binding says that a queue's requests count in a bucket. The binding is removed when the queue's responses have
 * named only other buckets for this long.
 */
const BINDING_TTL_MS = 30_000;
const MAX_BINDINGS = 4;

/** Creates, finds and deletes the scheduler's global limits, route queues and buckets. */
export class BucketRegistry {
  /** By credential key. */
  readonly globalLimits: Map<string, GlobalLimit<RouteQueue>> = new Map();
  /** By `queueKeyOf`. */
  readonly queues: Map<string, RouteQueue> = new Map();
  /**
   * By `<credential key> <hash> <major parameter>`. A queue whose hash is not known yet uses a placeholder bucket,
   * which has the key of the queue.
   */
  readonly buckets: Map<string, Bucket<RouteQueue>> = new Map();
  /** By `routeKeyOf`. */
  readonly routes: Map<string, KnownRoute> = new Map();
  /** The blocks that other replicas have reported, by queue key. The queue may not exist here yet. */
  readonly blockedQueues: Map<string, Hold> = new Map();

  get isEmpty(): boolean {
    return this.globalLimits.size + this.buckets.size + this.blockedQueues.size === 0;
  }

  get isFull(): boolean {
    return this.queues.size >= MAX_QUEUES;
  }

  getOrCreateGlobalLimit(credentialKey: string): GlobalLimit<RouteQueue> {
    let globalLimit = this.globalLimits.get(credentialKey);
    if (!globalLimit) {
      globalLimit = new GlobalLimit(credentialKey);
      this.globalLimits.set(credentialKey, globalLimit);
    }
    return globalLimit;
  }

  getOrCreateBucket(key: string, hash: string | undefined): Bucket<RouteQueue> {
    let bucket = this.buckets.get(key);
    if (!bucket) {
      bucket = new Bucket(key, hash);
      this.buckets.set(key, bucket);
    }
    return bucket;
  }

  getOrCreateQueue(descriptor: RequestDescriptor, now: number): RouteQueue {
    const key = queueKeyOf(descriptor);
    let queue = this.queues.get(key);
    if (!queue) {
      const globalLimit = this.getOrCreateGlobalLimit(descriptor.credentialKey);
      globalLimit.perSecond = descriptor.globalLimit;
      globalLimit.queueCount++;
      queue = new RouteQueue(key, routeKeyOf(descriptor), descriptor.major, globalLimit);
      const block = this.blockedQueues.get(key);
      if (block) queue.block(block.until, block.cause);
      this.queues.set(key, queue);
      const hash = this.routes.get(queue.routeKey)?.hash;
      if (hash === undefined) queue.bind(this.getOrCreateBucket(key, undefined), now);
      else this.bindToHash(queue, hash, now);
    }
    queue.lastUsedAt = now;
    return queue;
  }

  rememberRoute(routeKey: string, route: KnownRoute): void {
    setBounded(this.routes, routeKey, route, MAX_ROUTES);
  }

  /** Gives a queue its real bucket, if a response for another major parameter has shown the route's hash meanwhile. */
  replacePlaceholder(queue: RouteQueue, now: number): void {
    if (queue.bindings[0]?.bucket.hash !== undefined) return;
    const hash = this.routes.get(queue.routeKey)?.hash;
    if (hash !== undefined) this.bindToHash(queue, hash, now);
  }

  /** Records that the queue's requests count under this hash, drops its outdated bindings, and returns the bucket. */
  bindToHash(queue: RouteQueue, hash: string, now: number): Bucket<RouteQueue> {
    let current = queue.bindings.find(({ bucket }) => bucket.hash === hash);
    if (!current) {
      const bucketKey = `${queue.globalLimit.credentialKey} ${hash} ${queue.major}`;
      current = queue.bind(this.getOrCreateBucket(bucketKey, hash), now);
    }
    current.lastSeenAt = now;
    if (queue.bindings.length === 1) return current.bucket;
    for (const binding of queue.bindings.toSorted((a, b) => a.lastSeenAt - b.lastSeenAt)) {
      const isStale = binding.lastSeenAt < now - BINDING_TTL_MS || queue.bindings.length > MAX_BINDINGS;
      const isPlaceholder = binding.bucket.hash === undefined;
      if (binding !== current && (isStale || isPlaceholder)) this.#unbind(queue, binding, now);
    }
    return current.bucket;
  }

  /**
   * Call when a request of the queue has ended. Each interaction has queues of its own. Such a queue is deleted at
   * once if its buckets have no known limit, or if there are many such queues. Deleting early saves CPU time, because
   * the garbage collector frees short-lived objects cheaply.
   */
  release(queue: RouteQueue, now: number): void {
    queue.lastUsedAt = now;
    // Only interactions have no global limit.
    if (queue.globalLimit.perSecond > 0) return;
    const hasNoKnownLimit = queue.bindings.every(({ bucket }) => bucket.limit === 0);
    const isUnwanted = hasNoKnownLimit || queue.globalLimit.queueCount > MAX_INTERACTION_QUEUES_KEPT_IDLE;
    if (isUnwanted && this.#canDelete(queue, now)) this.#deleteQueue(queue, now);
  }

  /** Deletes everything that is idle or has expired. */
  sweep(now: number): void {
    for (const queue of this.queues.values()) {
      const isIdle = queue.lastUsedAt < now - IDLE_MS && queue.bindings.every(({ bucket }) => bucket.resetAt <= now);
      const isUnwanted = isIdle || this.queues.size > MAX_QUEUES_KEPT_IDLE;
      if (isUnwanted && this.#canDelete(queue, now)) this.#deleteQueue(queue, now);
    }
    for (const bucket of this.buckets.values()) this.#deleteBucketIfUnused(bucket, now);
    for (const limit of this.globalLimits.values()) {
      if (limit.isIdle(now)) this.globalLimits.delete(limit.credentialKey);
    }
    for (const [key, { until }] of this.blockedQueues) if (until <= now) this.blockedQueues.delete(key);
  }

  #canDelete(queue: RouteQueue, now: number): boolean {
    return queue.isEmpty && queue.blockedUntil <= now && !queue.bindings.some(({ bucket }) => bucket.isExhausted(now));
  }

  #deleteQueue(queue: RouteQueue, now: number): void {
    if (this.queues.get(queue.key) !== queue) return;
    for (const binding of [...queue.bindings]) this.#unbind(queue, binding, now);
    queue.timer.clear();
    queue.globalLimit.readyQueues.delete(queue);
    queue.globalLimit.queueCount--;
    this.queues.delete(queue.key);
  }

  #unbind(queue: RouteQueue, binding: BucketBinding, now: number): void {
    queue.unbind(binding);
    this.#deleteBucketIfUnused(binding.bucket, now);
  }

  #deleteBucketIfUnused(bucket: Bucket, now: number): void {
    if (bucket.queues.length > 0 || bucket.isExhausted(now) || bucket.unsplittableUntil > now) return;
    this.buckets.delete(bucket.key);
  }
}
