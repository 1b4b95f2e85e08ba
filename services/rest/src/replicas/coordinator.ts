import { type CancelTimer, runInBackground, TICK_MS, untilNextTick, whenAborted } from '@shardyard/async';
import type { Broker } from '@shardyard/broker';
import { type Lease, LeasePool } from '@shardyard/coordination';
import { retryRedis } from '@shardyard/redis';
import type { InvalidBudget } from '../guards/invalid-budget.ts';
import type { Permit, PermitListener, PermitSource, RequestDescriptor } from '../limits/permits.ts';
import type { Scheduler } from '../limits/scheduler.ts';
import { Follower } from './follower.ts';
import { Leader } from './leader.ts';
import type { ToFollower } from './messages.ts';
import { PermitRouter } from './permit-router.ts';
import type { RedisFactStore } from './redis-fact-store.ts';
import { channelOf, subscribeToEnvelopes } from './replica-session.ts';

export type Role =
  /** This replica holds the lease, and its scheduler grants the permits of all replicas. */
  | 'leading'
  /** This replica gets its permits from the leader. */
  | 'following'
  /** There is no leader for a moment. Requests wait for the next one. */
  | 'waiting'
  /** This replica cannot reach Redis or a leader. Its own scheduler grants permits, within a share of the limits. */
  | 'isolated';

export interface CoordinatorDeps {
  readonly broker: Broker;
  readonly factStore: RedisFactStore;
  readonly scheduler: Scheduler;
  readonly budget: InvalidBudget;
}

const LEASE_RESOURCE = 'limits';
/**
 * The followers of a leader that has gone silent must wait this long, so it is shorter than other leases. A leader whose
 * process has died loses the lease sooner, because Redis sees its connections close.
 */
const LEASE_TTL_MS = 3_000;
const CHECK_INTERVAL_MS = 200;
/** A leader without followers sends no keep-alive messages. So it checks its role only when it renews its lease. */
const SOLE_LEADER_CHECK_INTERVAL_MS = TICK_MS / 2;
const CHECKS_PER_CLEANUP = 5;
/**
 * The lease pool is settled when this replica is a live member and holds every lease that is meant for it. At a change
 * of leader, the pool is unsettled for a moment. That counts as an outage only if it lasts longer than this.
 */
const UNSETTLED_GRACE_MS = 500;
const MAX_WAIT_FOR_LEADER_MS = 5_000;
const MAX_WAIT_AT_START_MS = 2_000;
/**
 * How long a replica pauses when it becomes isolated. The replicas notice an outage at slightly different times, and
 * Discord counts the leader's last requests for one more second.
 */
const ISOLATION_PAUSE_MS = 1_500;
/** After an outage, the other replicas get this long to reconnect before a leader uses the whole limits. */
const RECONNECT_GRACE_MS = 3_000;
/** The replica count that is assumed until Redis has been reached. */
const ASSUMED_REPLICA_COUNT = 2;
const INTERACTION_CALLBACK = 'POST /interactions/:id/:token/callback';

/**
 * Shares the rate limits between replicas. It chooses this replica's `Role` at regular intervals.
 *
 * One replica, the leader, holds a lease and runs the only active scheduler. The other replicas, the followers, ask the
 * leader for permits through Redis. A single proxy is a leader without followers, so its requests never wait for Redis.
 */
export class Coordinator implements PermitSource {
  role: Role = 'waiting';
  /** False until the replica first has a role other than `waiting`. */
  isReady = false;
  /** The latest known number of running replicas, including this one. */
  replicaCount: number = ASSUMED_REPLICA_COUNT;
  readonly #deps: CoordinatorDeps;
  readonly #router: PermitRouter;
  readonly #leader: Leader;
  /** Undefined until `start` is called. */
  #pool: LeasePool | undefined;
  readonly #unsubscribers: readonly (() => void)[];
  readonly #closed = new AbortController();
  #follower: Follower | undefined;
  #lastSessionId = 0;
  /** The leader's lease. After this replica gets the lease, it loads the facts, and only then sets this field. */
  #lease: Lease | undefined;
  /** The lease for which the scheduler was last prepared. If `#lease` differs, this replica has just become leader. */
  #activeLease: Lease | undefined;
  /** The value that was last passed to `Scheduler.splitLimits`. */
  #splitCount = 1;
  #hasLoadedFacts = false;
  /** Until this time, an unsettled lease pool does not count as an outage. */
  #inContactUntil = 0;
  /** When this replica last was the leader or had one. */
  #lastHadLeaderAt = 0;
  #lastIsolatedAt = Number.NEGATIVE_INFINITY;
  #cancelNextCheck: CancelTimer = () => {};

  constructor(deps: CoordinatorDeps) {
    const { broker, factStore, scheduler } = deps;
    const { signal } = this.#closed;
    this.#deps = deps;
    this.#router = new PermitRouter(broker.clock);
    this.#leader = new Leader(broker, scheduler);
    // A leader that may have lost its lease must grant nothing, because another replica may already be the leader.
    scheduler.mayGrant = () => this.role !== 'leading' || this.replicaCount === 1 || this.#holdsLease();
    this.#unsubscribers = [
      factStore.subscribe(() => runInBackground(this.#loadFacts(signal), signal)),
      subscribeToEnvelopes<ToFollower>(broker, channelOf(broker, 'follower', broker.instance.id), (envelope) => {
        this.#follower?.receive(envelope);
        if (this.#follower?.isConnected && this.role !== 'following') this.#updateRole();
      }),
    ];
    this.#check(0);
  }

  /** Joins the other replicas. Until then, this replica cannot become the leader, and its requests wait. */
  start(): void {
    const { broker } = this.#deps;
    this.#lastHadLeaderAt = broker.clock.now();
    this.#inContactUntil = this.#lastHadLeaderAt + MAX_WAIT_AT_START_MS;
    this.#pool = new LeasePool(broker, {
      name: 'rest',
      ttlMs: LEASE_TTL_MS,
      wants: [LEASE_RESOURCE],
      run: (lease) => this.#lead(lease),
    });
  }

  request(descriptor: RequestDescriptor, maxWaitMs: number, listener: PermitListener): Permit {
    // An interaction callback does not wait for a leader. It has no limit to share, and must arrive within 3 s:
    // https://discord.com/developers/docs/interactions/receiving-and-responding#interaction-callback
    const isLocal = descriptor.route === INTERACTION_CALLBACK && (this.#hasLoadedFacts || this.role === 'isolated');
    const source = isLocal ? this.#deps.scheduler : this.#router;
    return source.request(descriptor, maxWaitMs, listener);
  }

  /** Saves the facts before it gives up the lease, so that the next leader finds them. */
  async close(): Promise<void> {
    const { broker, factStore } = this.#deps;
    this.#closed.abort();
    this.#cancelNextCheck();
    this.#router.setSource(undefined);
    this.#leader.close();
    for (const unsubscribe of this.#unsubscribers) unsubscribe();
    const sessionEnded = this.#follower?.end();
    if (broker.isConnected) await Promise.all([sessionEnded, factStore.saveAll()]);
    const poolStopped = this.#pool?.stop();
    if (broker.isConnected) await poolStopped;
  }

  async #loadFacts(signal: AbortSignal): Promise<void> {
    const { broker, factStore } = this.#deps;
    await retryRedis(broker, { doing: 'reading rate limits', signal }, () => factStore.load());
    this.#hasLoadedFacts = true;
  }

  /** Runs for as long as this replica holds the lease. */
  async #lead(lease: Lease): Promise<void> {
    await this.#loadFacts(lease.signal);
    this.#lease = lease;
    this.#updateRole();
    await whenAborted(lease.signal);
    this.#lease = undefined;
    this.#updateRole();
  }

  #holdsLease(): boolean {
    return this.#deps.broker.isConnected && this.#lease?.isHeld() === true;
  }

  /** Does the periodic work, and schedules itself again. */
  #check(checkCount: number): void {
    const { broker, factStore } = this.#deps;
    const isSoleLeader = this.role === 'leading' && this.replicaCount === 1;
    const delayMs = untilNextTick(broker.clock, isSoleLeader ? SOLE_LEADER_CHECK_INTERVAL_MS : CHECK_INTERVAL_MS);
    this.#cancelNextCheck = broker.clock.after(delayMs, () => this.#check(checkCount + 1));
    this.#updateRole();
    this.#router.refuseOverdueRequests();
    if (checkCount % CHECKS_PER_CLEANUP === 0) factStore.cleanUp();
  }

  #updateRole(): void {
    if (this.#closed.signal.aborted || !this.#pool) return;
    const { broker } = this.#deps;
    const now = broker.clock.now();
    if (broker.isConnected && this.#pool.isSettled) {
      this.#inContactUntil = now + UNSETTLED_GRACE_MS;
      // Shortly after an outage the count is not lowered, because the other replicas may still be reconnecting.
      const minCount = this.#wasRecentlyIsolated(now) ? this.replicaCount : 1;
      this.replicaCount = Math.max(this.#pool.state.members.length, minCount);
    }
    const isInContact = this.#isInContact(now);
    const holderId = isInContact ? this.#pool.state.holders.get(LEASE_RESOURCE)?.instanceId : undefined;
    this.#followHolder(holderId);
    this.#applyRole(this.#chooseRole(isInContact, now), now);
  }

  /** Whether this replica can use Redis to coordinate with the others. */
  #isInContact(now: number): boolean {
    const { isConnected } = this.#deps.broker;
    const isInGracePeriod = now < this.#inContactUntil;
    if (this.isReady) return isInGracePeriod && isConnected;
    // At the start, the connection and the lease pool both need time. So one of the two conditions is enough.
    return isInGracePeriod || isConnected;
  }

  #wasRecentlyIsolated(now: number): boolean {
    return now < this.#lastIsolatedAt + RECONNECT_GRACE_MS;
  }

  #chooseRole(isInContact: boolean, now: number): Role {
    if (this.#holdsLease()) return 'leading';
    if (this.#follower?.isConnected && this.#hasLoadedFacts) return 'following';
    const mayWait = isInContact && this.role !== 'isolated' && now < this.#lastHadLeaderAt + MAX_WAIT_FOR_LEADER_MS;
    return mayWait ? 'waiting' : 'isolated';
  }

  #applyRole(role: Role, now: number): void {
    const { scheduler, budget } = this.#deps;
    if (role === 'leading' || role === 'following') this.#lastHadLeaderAt = now;
    if (role === 'isolated') this.#lastIsolatedAt = now;
    scheduler.factSync.hasOtherReplicas = this.replicaCount > 1;
    budget.replicaCount = this.replicaCount;
    budget.setUnreachableReplicas(role === 'isolated' ? this.replicaCount - 1 : 0);
    if (role === 'leading' || role === 'isolated') this.#prepareScheduler(role, now);
    this.#logRoleChange(role);
    this.role = role;
    if (role !== 'waiting') this.isReady = true;
    this.#leader.update(role === 'leading');
    if (role === 'waiting') this.#router.setSource(undefined);
    else this.#router.setSource(role === 'following' ? this.#follower : scheduler);
  }

  /** Tells the local scheduler which share of the limits it may use, and how long it must pause first. */
  #prepareScheduler(role: 'leading' | 'isolated', now: number): void {
    const { scheduler } = this.#deps;
    const splitCount = this.#wasRecentlyIsolated(now) ? this.replicaCount : 1;
    const hasLostOthers = role === 'isolated' && this.role !== 'isolated' && splitCount > 1;
    const isNewLeader = role === 'leading' && this.#activeLease !== this.#lease;
    if (splitCount === this.#splitCount && !hasLostOthers && !isNewLeader) return;
    this.#splitCount = splitCount;
    let pausedUntil = 0;
    if (hasLostOthers) pausedUntil = now + ISOLATION_PAUSE_MS;
    if (isNewLeader) {
      this.#activeLease = this.#lease;
      pausedUntil = scheduler.factSync.othersActiveUntil;
    }
    scheduler.splitLimits(splitCount, pausedUntil);
  }

  /** Keeps a session with the holder of the lease, unless there is no holder or it is this replica. */
  #followHolder(holderId: string | undefined): void {
    const { broker, scheduler } = this.#deps;
    const leaderId = holderId === broker.instance.id ? undefined : holderId;
    if (this.#follower && this.#follower.leaderId === leaderId && !this.#follower.hasEnded) {
      this.#follower.keepAlive();
      return;
    }
    void this.#follower?.end();
    this.#follower = undefined;
    if (leaderId === undefined) return;
    this.#lastSessionId++;
    this.#follower = new Follower(broker, {
      leaderId,
      sessionId: this.#lastSessionId,
      onOutcome: (descriptor, outcome) => scheduler.recordRemoteOutcome(descriptor, outcome),
    });
  }

  #logRoleChange(role: Role): void {
    if (role === this.role) return;
    const { log } = this.#deps.broker;
    const fields = { replicas: this.replicaCount };
    if (role === 'leading') log.info(fields, 'This replica is the leader and manages the rate limits.');
    if (role === 'following') log.info(fields, 'Another replica is the leader and manages the rate limits.');
    if (role === 'isolated') {
      log.warn(fields, 'Redis or the leader cannot be reached. This replica uses only its share of the rate limits.');
    }
  }
}
