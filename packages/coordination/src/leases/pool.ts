import { Notify, pause, untilNextTick } from '@shardyard/async';
import { logRedisError } from '@shardyard/redis';
import type { CoordinationDeps } from '../deps.ts';
import { beatPeriod, type PoolState, poolChannel, sendBeat } from './ledger.ts';
import { spread } from './spread.ts';

export interface Lease {
  readonly resource: string;
  /** Higher than that of every earlier holder. Scripts store it and refuse lower ones. */
  readonly token: number;
  /** Aborts when the holder must let go: at a stop, a rebalance, or once the lease is found lost. */
  readonly signal: AbortSignal;
  /**
   * Whether nobody else can hold it now. It is false while renewals are overdue, as in a Redis outage or after a
   * freeze, and turns true again if the lease has survived. It stays true during an orderly hand-over.
   */
  isHeld(): boolean;
  /** Whether it is known to be gone, so that nothing is left to hand over. */
  isLost(): boolean;
}

export interface LeasePoolOptions {
  /** Instances that use one name share the resources. */
  readonly name: string;
  /** The resources that this instance may hold. */
  readonly wants: readonly string[];
  /** Does the work until `lease.signal` aborts. The lease is released when this settles. */
  readonly run: (lease: Lease) => Promise<void>;
}

interface Tenure {
  readonly token: number;
  readonly letGo: AbortController;
  lost: boolean;
  finished: Promise<void>;
}

const RETRY_MS = 250;
/** Keeps work that ends by itself from being started again in a tight loop. */
const EARLY_END_PAUSE_MS = 1_000;

/** Joins a pool, takes this instance's share of its resources, and rebalances as instances come and go. */
export class LeasePool {
  readonly #link: CoordinationDeps;
  readonly #options: LeasePoolOptions;
  readonly #bell = new Notify();
  readonly #tenures = new Map<string, Tenure>();
  /** Resources whose work has ended, until Redis confirms their release. */
  readonly #ended = new Set<string>();
  readonly #beating: Promise<void>;
  #wants: readonly string[];
  #wantsInRedis: readonly string[] | undefined;
  #state: PoolState = { members: [], holders: new Map() };
  #plan: ReadonlyMap<string, string> = new Map();
  #version: string | undefined;
  #heldUntil = Number.NEGATIVE_INFINITY;
  #phase: 'arriving' | 'member' | 'draining' | 'left' = 'arriving';
  #stopped: Promise<void> | undefined;

  constructor(link: CoordinationDeps, options: LeasePoolOptions) {
    this.#link = link;
    this.#options = options;
    this.#wants = options.wants;
    this.#beating = this.#keepBeating();
  }

  /** The pool as last seen. */
  get state(): PoolState {
    return this.#state;
  }

  /** The resources whose work is running here. */
  get held(): string[] {
    return [...this.#tenures.keys()];
  }

  /** Whether this instance is a live member and holds its whole share. */
  get isSettled(): boolean {
    const { id } = this.#link.instance;
    return (
      this.#link.clock.now() < this.#heldUntil &&
      this.#wantsInRedis === this.#wants &&
      [...this.#plan].every(([resource, owner]) => owner !== id || this.#tenures.has(resource))
    );
  }

  setWants(wants: readonly string[]): void {
    if (this.#stopped) return;
    this.#wants = wants;
    this.#bell.notify();
  }

  /** Hands every lease over and leaves. Renewals go on until the work has ended. */
  stop(): Promise<void> {
    this.#stopped ??= this.#drain();
    return this.#stopped;
  }

  async #drain(): Promise<void> {
    this.setWants([]);
    this.#phase = 'draining';
    for (const tenure of this.#tenures.values()) tenure.letGo.abort();
    await Promise.all([...this.#tenures.values()].map((tenure) => tenure.finished));
    this.#phase = 'left';
    this.#bell.notify();
    await this.#beating;
    // If this fails, the membership expires by itself.
    await sendBeat(this.#link, this.#options.name, { isDeparture: true }).catch(() => {});
  }

  async #keepBeating(): Promise<void> {
    const { subscriptions, clock, leaseTtlMs } = this.#link;
    const unsubscribe = subscriptions.add(poolChannel(this.#link, this.#options.name), {
      onMessage: (version) => version !== this.#version && this.#bell.notify(),
      onListening: () => this.#bell.notify(),
    });
    while (this.#phase !== 'left') {
      let mostMs = Number.POSITIVE_INFINITY;
      try {
        await this.#beat();
      } catch (error) {
        logRedisError(this.#link, error, `renewing the ${this.#options.name} leases`);
        mostMs = RETRY_MS;
      }
      const periodMs = beatPeriod(leaseTtlMs, this.#state.members.length);
      await this.#bell.wait(clock, Math.min(mostMs, untilNextTick(clock, periodMs)));
    }
    unsubscribe();
  }

  async #beat(): Promise<void> {
    const { instance, clock, leaseTtlMs } = this.#link;
    const sentAt = clock.now();
    const wants = this.#wants;
    const release = [...this.#ended];
    const result = await sendBeat(this.#link, this.#options.name, {
      profile: wants === this.#wantsInRedis ? undefined : { ...instance, wants },
      isArrival: this.#phase === 'arriving',
      knownVersion: this.#version,
      release,
      acquire: this.#freeShare(),
    });
    if (result.kind === 'unknown-member') {
      this.#wantsInRedis = undefined;
      this.#version = undefined;
      this.#adopt({ members: [], holders: new Map() });
      this.#bell.notify();
      return;
    }
    if (this.#phase === 'arriving') this.#phase = 'member';
    this.#wantsInRedis = wants;
    this.#heldUntil = sentAt + leaseTtlMs;
    for (const resource of release) this.#ended.delete(resource);
    if (result.kind === 'changed') this.#version = result.version;
    if (result.kind === 'changed' || release.length > 0)
      this.#adopt(result.kind === 'changed' ? result.state : this.#state);
    if (this.#freeShare().length > 0) this.#bell.notify();
  }

  #freeShare(): string[] {
    if (this.#phase !== 'member') return [];
    const { id } = this.#link.instance;
    return [...this.#plan].flatMap(([resource, owner]) =>
      owner === id && !this.#state.holders.has(resource) && !this.#tenures.has(resource) ? [resource] : [],
    );
  }

  /** Makes the work that runs here match what Redis says, so a reply that was lost changes nothing. */
  #adopt(state: PoolState): void {
    const { id } = this.#link.instance;
    this.#state = state;
    this.#plan = spread(state.members, new Map([...state.holders].map(([key, holder]) => [key, holder.instanceId])));
    const lost: string[] = [];
    for (const [resource, tenure] of this.#tenures) {
      if (!tenure.lost && state.holders.get(resource)?.token !== tenure.token) {
        tenure.lost = true;
        lost.push(resource);
      }
      if (tenure.lost || this.#plan.get(resource) !== id) tenure.letGo.abort();
    }
    if (lost.length > 0) {
      this.#link.log.warn({ pool: this.#options.name, count: lost.length }, 'Leases were lost; their work stops here.');
    }
    for (const [resource, { instanceId, token }] of state.holders) {
      if (instanceId !== id || this.#tenures.has(resource) || this.#ended.has(resource)) continue;
      if (this.#phase === 'member' && this.#plan.get(resource) === id) this.#begin(resource, token);
      else this.#end(resource);
    }
  }

  #begin(resource: string, token: number): void {
    const { clock, log } = this.#link;
    const tenure: Tenure = { token, letGo: new AbortController(), lost: false, finished: Promise.resolve() };
    const { signal } = tenure.letGo;
    const isHeld = (): boolean => !tenure.lost && clock.now() < this.#heldUntil;
    this.#tenures.set(resource, tenure);
    tenure.finished = (async () => {
      try {
        await this.#options.run({ resource, token, signal, isHeld, isLost: () => tenure.lost });
      } catch (error) {
        if (error !== signal.reason)
          log.error({ err: error, pool: this.#options.name, resource }, 'Leased work failed.');
      }
      await pause(clock, EARLY_END_PAUSE_MS, signal);
      tenure.lost = true;
      this.#tenures.delete(resource);
      this.#end(resource);
    })();
  }

  #end(resource: string): void {
    this.#ended.add(resource);
    this.#bell.notify();
  }
}
