import { type Backoff, pause, runInBackground, untilNextTick } from '@shardyard/async';
import { Poller } from '@shardyard/redis';
import type { CoordinationDeps } from '../deps.ts';
import { poolKeys } from '../keys.ts';
import { Evictions } from './evictions.ts';
import type { Lease } from './lease.ts';
import { type PoolState, sendRenewal } from './pool-store.ts';
import { spread } from './spread.ts';

export interface LeasePoolOptions {
  /** Instances that use the same name share the resources. */
  readonly name: string;
  /** How long a silent member keeps its leases. The default is `leaseTtlMs`. */
  readonly ttlMs?: number;
  /** The resources that this instance may hold. */
  readonly wants: readonly string[];
  /** Works on one resource until `lease.signal` aborts. The lease is released when the promise settles. */
  readonly run: (lease: Lease) => Promise<void>;
}

/** The pool's own record of a lease whose work is running in this instance. */
interface HeldLease {
  readonly token: number;
  readonly stopWork: AbortController;
  isLost: boolean;
  workEnded: Promise<void>;
}

const RENEWALS_PER_TTL = 4;
/** The pause after a failed renewal does not grow, because the leases expire unless a renewal succeeds soon. */
const RENEWAL_BACKOFF: Backoff = { firstMs: 250, maxMs: 250 };
/** Timers may fire a little early, and a renewal just before an expiry would find nothing to take over. */
const EXPIRY_MARGIN_MS = 10;
/** If work ends before it is told to stop, this pause keeps it from being started again in a tight loop. */
const RESTART_PAUSE_MS = 1_000;

/**
 * Joins a pool and runs the work for this instance's share of the pool's resources. It renews the leases, and moves
 * resources when instances join, leave or die. Every service that shares work among its instances uses it.
 */
export class LeasePool {
  readonly #deps: CoordinationDeps;
  readonly #options: LeasePoolOptions;
  readonly #poller: Poller;
  readonly #evictions: Evictions;
  readonly #stopRenewals = new AbortController();
  readonly #renewalLoop: Promise<void>;
  readonly #heldLeases = new Map<string, HeldLease>();
  /** Resources whose work has ended. They stay here until Redis confirms their release. */
  readonly #toRelease = new Set<string>();
  #wants: readonly string[];
  /** The value of `#wants` that Redis has confirmed. It is undefined if Redis may not have any. */
  #wantsInRedis: readonly string[] | undefined;
  #state: PoolState = { members: [], holders: new Map() };
  /** The version of `#state`. */
  #version: string | undefined;
  /** For each resource, the id of the instance that should hold it. */
  #plan: ReadonlyMap<string, string> = new Map();
  /** Redis cannot expire this instance's leases before this time. */
  #heldUntil = Number.NEGATIVE_INFINITY;
  /** The `connectionCount` of the latest renewal. */
  #renewedOnConnection = 0;
  /** When the first member's leases expire. A renewal at that time takes them over without delay. */
  #nextExpiryAt = Number.POSITIVE_INFINITY;
  #phase: 'joining' | 'member' | 'draining' = 'joining';
  #stopped: Promise<void> | undefined;

  constructor(deps: CoordinationDeps, options: LeasePoolOptions) {
    this.#deps = { ...deps, leaseTtlMs: options.ttlMs ?? deps.leaseTtlMs };
    this.#options = options;
    this.#wants = options.wants;
    this.#poller = new Poller(deps, {
      channels: [poolKeys(deps, options.name).channel],
      doing: `renewing the ${options.name} leases`,
      accepts: (version) => version !== this.#version,
      backoff: RENEWAL_BACKOFF,
    });
    this.#evictions = new Evictions(deps.liveness);
    this.#renewalLoop = this.#renewUntilStopped();
    runInBackground(this.#renewalLoop);
  }

  /** The state of the pool at the latest renewal. */
  get state(): PoolState {
    return this.#state;
  }

  /** The resources whose work is running in this instance. */
  get held(): string[] {
    return [...this.#heldLeases.keys()];
  }

  /** Whether this instance is a live member and holds its whole share. */
  get isSettled(): boolean {
    const { instance } = this.#deps;
    return (
      this.#isMembershipCertain() &&
      this.#wantsInRedis === this.#wants &&
      [...this.#plan].every(([resource, holderId]) => holderId !== instance.id || this.#heldLeases.has(resource))
    );
  }

  /** Changes the resources that this instance may hold. */
  setWants(wants: readonly string[]): void {
    if (this.#stopped) return;
    this.#wants = wants;
    this.#poller.wake();
  }

  /** Hands over every lease and leaves the pool. Renewals continue until all work has ended. */
  stop(): Promise<void> {
    this.#stopped ??= this.#drain();
    return this.#stopped;
  }

  #isMembershipCertain(): boolean {
    const { clock, liveness } = this.#deps;
    return clock.now() < this.#heldUntil && this.#renewedOnConnection === liveness.connectionCount;
  }

  async #drain(): Promise<void> {
    this.setWants([]);
    this.#phase = 'draining';
    for (const held of this.#heldLeases.values()) held.stopWork.abort();
    await Promise.all([...this.#heldLeases.values()].map((held) => held.workEnded));
    this.#stopRenewals.abort();
    await this.#renewalLoop;
    // A failure can be ignored: without renewals, the membership expires after one TTL.
    await sendRenewal(this.#deps, this.#options.name, { isLeaving: true }).catch(() => {});
  }

  async #renewUntilStopped(): Promise<void> {
    const { clock, leaseTtlMs, liveness } = this.#deps;
    const stopWatching = liveness.add({ watchedIds: () => this.#otherWorkerIds(), onChange: this.#poller.wake });
    const untilRenewalMs = (): number => untilNextTick(clock, leaseTtlMs / RENEWALS_PER_TTL);
    await this.#poller.run({
      poll: () => this.#renew(),
      intervalMs: () => Math.min(untilRenewalMs(), this.#nextExpiryAt - clock.now()),
      signal: this.#stopRenewals.signal,
    });
    stopWatching();
    this.#poller.close();
  }

  /** The other members that hold resources, or that may be given some. */
  #otherWorkerIds(): string[] {
    const { members, holders } = this.#state;
    const holderIds = new Set([...holders.values()].map(({ instanceId }) => instanceId));
    const workers = members.filter(({ id, wants }) => wants.length > 0 || holderIds.has(id));
    return workers.map(({ id }) => id).filter((id) => id !== this.#deps.instance.id);
  }

  async #renew(): Promise<undefined> {
    const { instance, clock, leaseTtlMs } = this.#deps;
    const sentAt = clock.now();
    const wants = this.#wants;
    const release = [...this.#toRelease];
    const evict = this.#evictions.choose(this.#state.members.map(({ id }) => id));
    const result = await sendRenewal(this.#deps, this.#options.name, {
      profile: wants === this.#wantsInRedis ? undefined : { ...instance, wants, hearsShardChannels: true },
      isJoining: this.#phase === 'joining',
      knownVersion: this.#version,
      evict,
      release,
      acquire: this.#resourcesToAcquire(),
    });
    if (result.kind === 'unknown-member') {
      this.#rejoin();
      return;
    }
    if (this.#phase === 'joining') this.#phase = 'member';
    this.#wantsInRedis = wants;
    this.#heldUntil = sentAt + leaseTtlMs;
    this.#renewedOnConnection = this.#deps.liveness.connectionCount;
    this.#nextExpiryAt = clock.now() + result.nextExpiryInMs + EXPIRY_MARGIN_MS;
    this.#evictions.confirm(evict);
    for (const resource of release) this.#toRelease.delete(resource);
    if (result.kind === 'changed') {
      this.#version = result.version;
      this.#applyState(result.state);
    } else if (release.length > 0) {
      this.#applyState(this.#state);
    }
    if (this.#resourcesToAcquire().length > 0) this.#poller.wake();
  }

  /** Redis no longer knows this member, so all its leases are lost. The next renewal sends its wants again. */
  #rejoin(): void {
    this.#wantsInRedis = undefined;
    this.#version = undefined;
    this.#applyState({ members: [], holders: new Map() });
    this.#poller.wake();
  }

  /** The resources that this instance should hold and that nobody holds yet. */
  #resourcesToAcquire(): string[] {
    if (this.#phase !== 'member') return [];
    const { id } = this.#deps.instance;
    const isFree = (resource: string): boolean => !this.#state.holders.has(resource) && !this.#heldLeases.has(resource);
    return [...this.#plan].flatMap(([resource, holderId]) => (holderId === id && isFree(resource) ? [resource] : []));
  }

  /**
   * Starts and stops work until it matches the state in Redis. It compares the whole state, and not only the changes
   * that the last renewal asked for. So it does no harm if the reply to a renewal is lost.
   */
  #applyState(state: PoolState): void {
    const holderIds = new Map([...state.holders].map(([resource, holder]) => [resource, holder.instanceId]));
    this.#state = state;
    this.#plan = spread(state.members, holderIds);
    this.#deps.liveness.update();
    this.#stopLostAndMovedWork();
    this.#startAcquiredWork();
  }

  #stopLostAndMovedWork(): void {
    const { instance, log } = this.#deps;
    let lostCount = 0;
    for (const [resource, held] of this.#heldLeases) {
      if (!held.isLost && this.#state.holders.get(resource)?.token !== held.token) {
        held.isLost = true;
        lostCount++;
      }
      if (held.isLost || this.#plan.get(resource) !== instance.id) held.stopWork.abort();
    }
    if (lostCount > 0) {
      log.warn({ pool: this.#options.name, count: lostCount }, 'Leases were lost, so this instance stops their work.');
    }
  }

  #startAcquiredWork(): void {
    const { id } = this.#deps.instance;
    for (const [resource, { instanceId, token }] of this.#state.holders) {
      if (instanceId !== id) continue;
      const isRunningOrEnded = this.#heldLeases.has(resource) || this.#toRelease.has(resource);
      if (isRunningOrEnded) continue;
      if (this.#phase === 'member' && this.#plan.get(resource) === id) this.#startWork(resource, token);
      else this.#queueRelease(resource);
    }
  }

  #startWork(resource: string, token: number): void {
    const held: HeldLease = { token, stopWork: new AbortController(), isLost: false, workEnded: Promise.resolve() };
    this.#heldLeases.set(resource, held);
    held.workEnded = this.#runWork(resource, held);
    runInBackground(held.workEnded);
  }

  async #runWork(resource: string, held: HeldLease): Promise<void> {
    const { clock, log } = this.#deps;
    const { signal } = held.stopWork;
    const lease: Lease = {
      resource,
      token: held.token,
      signal,
      isHeld: () => !held.isLost && this.#isMembershipCertain(),
      isLost: () => held.isLost,
    };
    try {
      await this.#options.run(lease);
    } catch (error) {
      if (error !== signal.reason) {
        log.error({ err: error, pool: this.#options.name, resource }, 'The work on a leased resource failed.');
      }
    }
    await pause(clock, RESTART_PAUSE_MS, signal);
    held.isLost = true;
    this.#heldLeases.delete(resource);
    this.#queueRelease(resource);
  }

  #queueRelease(resource: string): void {
    this.#toRelease.add(resource);
    this.#poller.wake();
  }
}
