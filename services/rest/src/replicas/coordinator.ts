import { type CancelTimer, retry, TICK_MS, untilNextTick, whenAborted } from '@shardyard/async';
import type { Broker, BrokerDeps } from '@shardyard/broker';
import { type Lease, LeasePool } from '@shardyard/coordination';
import { logRedisError } from '@shardyard/redis';
import type { InvalidBudget } from '../guards/invalid-budget.ts';
import type { Applicant, Claim, Permit, Permits } from '../limits/permits.ts';
import type { Scheduler } from '../limits/scheduler.ts';
import { Desk } from './desk.ts';
import { Follower } from './follower.ts';
import { Leader } from './leader.ts';
import type { RedisJournal } from './redis-journal.ts';
import { channelOf, listen, type ToFollower } from './session.ts';

/** `waiting` is the moment between two leaders. A `cautious` replica cannot reach the others. */
export type Role = 'leading' | 'following' | 'waiting' | 'cautious';

export interface CoordinatorParts {
  readonly broker: Broker;
  readonly journal: RedisJournal;
  readonly scheduler: Scheduler;
  readonly budget: InvalidBudget;
}

const RESOURCE = 'limits';
/** Shorter than other leases, since the followers of a dead leader wait it out. */
const LEASE_TTL_MS = 3_000;
const SYNC_PERIOD_MS = 200;
/** A lone leader has nobody to keep up with. It looks only as often as it renews its lease. */
const LONE_TICK_MS = TICK_MS / 2;
const TICKS_PER_TIDY = 5;
/** The pool is unsettled for a moment at each change of leader, which is no outage. */
const UNSETTLED_MS = 500;
const MAX_WAIT_FOR_LEADER_MS = 5_000;
const MAX_WAIT_AT_START_MS = 2_000;
/** Replicas notice an outage at slightly different times, and the leader's last requests count for a second more. */
const SPLIT_PAUSE_MS = 1_500;
/** After an outage, how long the others get to reconnect before a leader takes the whole limit. */
const REUNION_MS = 3_000;
/** What a replica that has never reached Redis assumes. */
const ASSUMED_REPLICAS = 2;
const CALLBACK = 'POST /interactions/:id/:token/callback';

/**
 * Shares the limits between replicas. One holds a lease and runs the only scheduler, and the others ask it for
 * permits through Redis. So a lone proxy is simply a leader that nobody asks, and its requests never touch Redis.
 */
export class Coordinator implements Permits {
  role: Role = 'waiting';
  /** False until the first role other than `waiting`. */
  hasBegun = false;
  /** The latest count of running proxies. */
  replicas: number = ASSUMED_REPLICAS;
  readonly #parts: CoordinatorParts;
  readonly #link: BrokerDeps;
  readonly #desk: Desk;
  readonly #leader: Leader;
  readonly #pool: LeasePool;
  readonly #stopListening: readonly (() => void)[];
  readonly #closed = new AbortController();
  #follower: Follower | undefined;
  #sessions = 0;
  /** Set once the journal has been read under it. */
  #lease: Lease | undefined;
  #footing: Lease | undefined;
  #share = 1;
  #hasRead = false;
  #linkedUntil: number;
  #servedAt: number;
  #splitAt = Number.NEGATIVE_INFINITY;
  #cancelTick: CancelTimer = () => {};

  constructor(parts: CoordinatorParts) {
    const { broker, journal, scheduler } = parts;
    this.#parts = parts;
    this.#link = { ...broker, leaseTtlMs: LEASE_TTL_MS };
    this.#servedAt = broker.clock.now();
    this.#linkedUntil = this.#servedAt + MAX_WAIT_AT_START_MS;
    this.#desk = new Desk(broker.clock);
    this.#leader = new Leader(broker, scheduler);
    scheduler.mayGrant = () => this.role !== 'leading' || this.replicas === 1 || this.#holdsLease();
    this.#stopListening = [
      journal.listen(() => void this.#read(this.#closed.signal).catch(() => {})),
      listen<ToFollower>(broker, channelOf(broker, 'follower', broker.instance.id), (envelope) => {
        this.#follower?.receive(envelope);
        if (this.#follower?.isUp && this.role !== 'following') this.#decide();
      }),
    ];
    this.#pool = new LeasePool(this.#link, { name: 'rest', wants: [RESOURCE], run: (lease) => this.#lead(lease) });
    this.#tick(0);
  }

  request(claim: Claim, maxWaitMs: number, applicant: Applicant): Permit {
    // A callback has no limit to share, and three seconds to live.
    const isDirect = claim.route === CALLBACK && (this.#hasRead || this.role === 'cautious');
    return (isDirect ? this.#parts.scheduler : this.#desk).request(claim, maxWaitMs, applicant);
  }

  async close(): Promise<void> {
    const { broker, journal } = this.#parts;
    this.#closed.abort();
    this.#cancelTick();
    this.#desk.use(undefined);
    this.#leader.close();
    for (const stop of this.#stopListening) stop();
    const ending = this.#follower?.end();
    if (broker.isConnected) await Promise.all([ending, journal.saved()]);
    const leaving = this.#pool.stop();
    if (broker.isConnected) await leaving;
  }

  async #read(signal: AbortSignal): Promise<void> {
    const { broker, journal } = this.#parts;
    const onFailure = (error: unknown): void => logRedisError(broker, error, 'reading rate limits');
    await retry(() => journal.load(), { clock: broker.clock, signal, onFailure });
    this.#hasRead = true;
  }

  async #lead(lease: Lease): Promise<void> {
    await this.#read(lease.signal);
    this.#lease = lease;
    this.#decide();
    await whenAborted(lease.signal);
    this.#lease = undefined;
    this.#decide();
  }

  #holdsLease(): boolean {
    return this.#parts.broker.isConnected && this.#lease?.isHeld() === true;
  }

  #tick(count: number): void {
    const { clock } = this.#link;
    const periodMs = this.role === 'leading' && this.replicas === 1 ? LONE_TICK_MS : SYNC_PERIOD_MS;
    this.#cancelTick = clock.after(untilNextTick(clock, periodMs), () => this.#tick(count + 1));
    this.#decide();
    this.#desk.tend();
    if (count % TICKS_PER_TIDY === 0) this.#parts.journal.tidy();
  }

  #decide(): void {
    if (this.#closed.signal.aborted) return;
    const { broker, scheduler, budget } = this.#parts;
    const now = broker.clock.now();
    const isSettled = broker.isConnected && this.#pool.isSettled;
    if (isSettled) {
      this.#linkedUntil = now + UNSETTLED_MS;
      const count = this.#pool.state.members.length;
      // After an outage the others may not be back yet.
      this.replicas = now < this.#splitAt + REUNION_MS ? Math.max(count, this.replicas) : Math.max(count, 1);
    }
    const isInTime = now < this.#linkedUntil;
    const isLinked = this.hasBegun ? isInTime && broker.isConnected : isInTime || broker.isConnected;
    this.#follow(isLinked ? this.#pool.state.holders.get(RESOURCE)?.instanceId : undefined);

    let role: Role = 'cautious';
    if (this.#holdsLease()) role = 'leading';
    else if (this.#follower?.isUp && this.#hasRead) role = 'following';
    else if (isLinked && this.role !== 'cautious' && now < this.#servedAt + MAX_WAIT_FOR_LEADER_MS) role = 'waiting';
    if (role === 'leading' || role === 'following') this.#servedAt = now;
    if (role === 'cautious') this.#splitAt = now;

    scheduler.notes.hasPeers = this.replicas > 1;
    budget.replicas = this.replicas;
    budget.setUnheardReplicas(role === 'cautious' ? this.replicas - 1 : 0);
    if (role === 'leading' || role === 'cautious') this.#takeCharge(role, now);
    this.#announce(role);
    this.role = role;
    this.hasBegun ||= role !== 'waiting';
    this.#leader.tend(role === 'leading');
    this.#desk.use(role === 'waiting' ? undefined : role === 'following' ? this.#follower : scheduler);
  }

  /** Sets the local scheduler to the part of the limits that is this replica's to give. */
  #takeCharge(role: 'leading' | 'cautious', now: number): void {
    const { scheduler } = this.#parts;
    const share = now < this.#splitAt + REUNION_MS ? this.replicas : 1;
    const isSplit = role === 'cautious' && this.role !== role && share > 1;
    const isTakeover = role === 'leading' && this.#footing !== this.#lease;
    if (share === this.#share && !isSplit && !isTakeover) return;
    this.#share = share;
    if (isTakeover) this.#footing = this.#lease;
    scheduler.divide(share, isSplit ? now + SPLIT_PAUSE_MS : isTakeover ? scheduler.notes.othersBusyUntil : 0);
  }

  #follow(holderId: string | undefined): void {
    const { broker, scheduler } = this.#parts;
    const leaderId = holderId === broker.instance.id ? undefined : holderId;
    if (this.#follower && this.#follower.leaderId === leaderId && !this.#follower.isOver) {
      this.#follower.keepAlive();
      return;
    }
    void this.#follower?.end();
    this.#follower = undefined;
    if (leaderId === undefined) return;
    const overhear = scheduler.overhear.bind(scheduler);
    this.#follower = new Follower(broker, { leaderId, sessionId: ++this.#sessions, overhear });
  }

  #announce(role: Role): void {
    const { log } = this.#link;
    const { replicas } = this;
    if (role === this.role || role === 'waiting') return;
    if (role === 'cautious')
      log.warn({ replicas }, 'Redis or the leading proxy is away. Serving on a share of the limits.');
    else
      log.info({ replicas }, role === 'leading' ? 'Keeping the rate limits.' : 'Another proxy keeps the rate limits.');
  }
}
