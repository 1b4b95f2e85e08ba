import { type Clock, pause, runInBackground, untilNextTick } from '@shardyard/async';
import type { Instance, Log } from '@shardyard/protocol';
import { logRedisError, type RedisClient } from '@shardyard/redis';
import { callsChannel, type KeyNames } from '../keys.ts';

/** A lease pool, as `Liveness` sees it. */
export interface LivenessWatcher {
  /** The other instances whose death would leave work undone. */
  watchedIds(): readonly string[];
  /** Called when `isDead` has become true for some instance, or `connectionCount` has risen. */
  onChange(): void;
}

const CHECK_INTERVAL_MS = 250;
/** A live instance that loses its connection tries again after 50 ms, and then at least every 500 ms. */
const DEAD_AFTER_MS = 700;
/** If this instance has lost Redis too, the others may only be slower to find it again, as after a failover. */
const PAUSE_AFTER_OUTAGE_MS = 5_000;

interface LivenessDeps {
  readonly redis: RedisClient;
  readonly keys: KeyNames;
  readonly instance: Instance;
  readonly clock: Clock;
  readonly log: Log;
}

/**
 * Notices that other instances have died, long before their leases expire. Every instance subscribes to its calls
 * channel, and the operating system closes that connection when the process ends. A process that is only busy or frozen
 * keeps its connection, so it keeps its leases until they expire.
 *
 * A wrong answer costs only a takeover, because fencing tokens keep the earlier holder out.
 */
export class Liveness {
  /** How often this instance has connected to Redis. While it was away, the others may have taken it for dead. */
  connectionCount = 0;
  readonly #deps: LivenessDeps;
  readonly #closed: AbortSignal;
  readonly #watchers = new Set<LivenessWatcher>();
  /** When each watched instance was first found without a subscription. */
  #absentSince = new Map<string, number>();
  #deadIds = new Set<string>();
  #connectedIds = new Set<string>();
  #hasSeenItself = false;
  #pausedUntil = Number.NEGATIVE_INFINITY;
  #isChecking = false;

  constructor(deps: LivenessDeps, closed: AbortSignal) {
    this.#deps = deps;
    this.#closed = closed;
    deps.redis.on('ready', () => {
      this.connectionCount++;
      for (const watcher of this.#watchers) watcher.onChange();
    });
  }

  /** Returns the function that removes the watcher. */
  add(watcher: LivenessWatcher): () => void {
    this.#watchers.add(watcher);
    return () => void this.#watchers.delete(watcher);
  }

  /** Call this when a watcher's ids have changed. The checks run only while some instance is watched. */
  update(): void {
    if (this.#isChecking) return;
    this.#isChecking = true;
    runInBackground(this.#checkWhileNeeded());
  }

  isDead(id: string): boolean {
    return this.#deadIds.has(id);
  }

  /** Whether the latest check found the instance's subscription. */
  isConnected(id: string): boolean {
    return this.#connectedIds.has(id);
  }

  async #checkWhileNeeded(): Promise<void> {
    const { clock } = this.#deps;
    while (!this.#closed.aborted) {
      const ids = [...new Set([...this.#watchers].flatMap((watcher) => watcher.watchedIds()))];
      if (ids.length === 0) break;
      await this.#check(ids);
      await pause(clock, untilNextTick(clock, CHECK_INTERVAL_MS), this.#closed);
    }
    this.#record([], new Set());
    this.#isChecking = false;
  }

  async #check(ids: readonly string[]): Promise<void> {
    const { clock, instance } = this.#deps;
    const connectedIds = await this.#readConnected([instance.id, ...ids]).catch((error: unknown) => {
      logRedisError(this.#deps, error, 'checking which instances are connected');
      return new Set<string>();
    });
    // If Redis does not list this instance, its answer says nothing about the others.
    const seesItself = connectedIds.has(instance.id);
    if (seesItself) this.#hasSeenItself = true;
    else if (this.#hasSeenItself) this.#pausedUntil = clock.now() + PAUSE_AFTER_OUTAGE_MS;
    const isTrusted = seesItself && clock.now() >= this.#pausedUntil;
    this.#record(isTrusted ? ids.filter((id) => !connectedIds.has(id)) : [], connectedIds);
  }

  #record(absentIds: readonly string[], connectedIds: Set<string>): void {
    const now = this.#deps.clock.now();
    this.#connectedIds = connectedIds;
    this.#absentSince = new Map(absentIds.map((id) => [id, this.#absentSince.get(id) ?? now]));
    const deadIds = absentIds.filter((id) => now - (this.#absentSince.get(id) ?? now) >= DEAD_AFTER_MS);
    const hasNewDeath = deadIds.some((id) => !this.#deadIds.has(id));
    this.#deadIds = new Set(deadIds);
    if (hasNewDeath) for (const watcher of this.#watchers) watcher.onChange();
  }

  async #readConnected(ids: readonly string[]): Promise<Set<string>> {
    const { redis } = this.#deps;
    const channels = ids.map((id) => callsChannel(this.#deps, id));
    // A node of a Cluster counts only its own subscribers, and an instance may subscribe at any node.
    const nodes = 'nodes' in redis ? redis.nodes('all') : [redis];
    const replies = await Promise.all(nodes.map((node) => node.pubsub('NUMSUB', ...channels)));
    // A reply has two values for each channel: its name and its count.
    return new Set(ids.filter((_, index) => replies.some((reply) => Number(reply[2 * index + 1]) > 0)));
  }
}
