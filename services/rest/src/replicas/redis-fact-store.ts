import { runInBackground } from '@shardyard/async';
import type { BrokerDeps } from '@shardyard/broker';
import { logRedisError } from '@shardyard/redis';
import type { FactKind, FactListener, FactStore } from '../fact-store.ts';
import { setBounded } from '../set-bounded.ts';
import { ClockSteps } from './clock-steps.ts';
import {
  type EncodedFact,
  factChannel,
  LIFTED,
  MAX_BATCH_SIZE,
  MAX_FACTS,
  readFacts,
  STORED_KINDS,
  splitAtFirstSpace,
  writeFacts,
} from './stored-facts.ts';

const MAX_CONCURRENT_WRITES = 64;

/**
 * Stores facts in Redis and publishes them to the other replicas. A fact is sent in the same turn of the event loop in
 * which it is written, so it reaches Redis even if the process is killed a moment later.
 */
export class RedisFactStore implements FactStore {
  readonly #deps: BrokerDeps;
  /** By stored kind. */
  readonly #listeners = new Map<string, FactListener>();
  readonly #liftListeners = new Map<string, (key: string) => void>();
  /** The latest lift of each fact that this replica has applied, by the fact's name. */
  readonly #lifts = new Map<string, { content: string; appliedAt: number }>();
  /** This replica's facts, by name. They are kept until they expire, to be written again if Redis restarts empty. */
  readonly #ownFacts = new Map<string, { until: number; value: string; writtenAt: number }>();
  readonly #unsavedNames = new Set<string>();
  readonly #runningWrites = new Set<Promise<void>>();
  readonly #clockSteps: ClockSteps;
  #isFlushScheduled = false;
  /** True from a reconnect until the next `load`. */
  #mayHaveLostFacts = false;
  /** True while writes fail. A new fact then starts no write, and `cleanUp` tries one batch at a time. */
  #isFailing = false;

  constructor(deps: BrokerDeps) {
    this.#deps = deps;
    this.#clockSteps = new ClockSteps(deps);
  }

  /**
   * Starts to receive the facts that other replicas publish, and returns the function that stops it. `onSubscribed`
   * runs at the start and after each reconnect. Facts may have been missed then, so `onSubscribed` should call `load`.
   */
  subscribe(onSubscribed: () => void): () => void {
    const { subscriptions, instance, log } = this.#deps;
    return subscriptions.add(factChannel(this.#deps), {
      // A message is the author's instance id, directly followed by a JSON array of facts.
      onMessage: (text) => {
        const isFromThisReplica = text.startsWith(`${instance.id}[`);
        if (isFromThisReplica) return;
        try {
          const factsJson = text.slice(text.indexOf('['));
          this.#notifyListeners(JSON.parse(factsJson) as EncodedFact[]);
        } catch (error) {
          log.warn({ err: error }, 'The rate-limit facts from another replica could not be read.');
        }
      },
      onListening: () => {
        this.#mayHaveLostFacts = true;
        onSubscribed();
      },
    });
  }

  write(kind: FactKind, key: string, until: number, value = ''): void {
    const name = `${STORED_KINDS[kind]} ${key}`;
    setBounded(this.#ownFacts, name, { until, value, writtenAt: this.#deps.clock.now() }, MAX_FACTS);
    if (this.#unsavedNames.size < MAX_FACTS) this.#unsavedNames.add(name);
    if (this.#isFlushScheduled || this.#isFailing) return;
    this.#isFlushScheduled = true;
    queueMicrotask(() => this.#flush());
  }

  onFact(kind: FactKind, listener: FactListener): void {
    this.#listeners.set(STORED_KINDS[kind], listener);
  }

  onLift(kind: FactKind, listener: (key: string) => void): void {
    this.#liftListeners.set(STORED_KINDS[kind], listener);
  }

  /** Reads all facts from Redis, and passes those of other processes to the listeners. */
  async load(): Promise<void> {
    const startedAt = this.#deps.clock.now();
    const [facts] = await Promise.all([readFacts(this.#deps), this.#rewriteAfterClockStep()]);
    // A lift arrives on another connection, so it can overtake this reply.
    const wasLiftedMeanwhile = (name: string): boolean => (this.#lifts.get(name)?.appliedAt ?? 0) > startedAt;
    this.#notifyListeners(facts.filter(([name]) => !wasLiftedMeanwhile(name)));
    // This replica's facts are written again only now, without those that were lifted while it was cut off.
    if (this.#mayHaveLostFacts) for (const name of this.#ownFacts.keys()) this.#unsavedNames.add(name);
    this.#mayHaveLostFacts = false;
  }

  /** Forgets this replica's expired facts, and retries the writes that failed. Call it periodically. */
  cleanUp(): void {
    const now = this.#deps.clock.now();
    for (const [name, { until }] of this.#ownFacts) {
      if (until > now) continue;
      // An expired fact that is unsaved must still be written, because that removes its earlier version from Redis.
      if (this.#unsavedNames.has(name) && !this.#isFailing) continue;
      this.#ownFacts.delete(name);
      this.#unsavedNames.delete(name);
    }
    this.#flush();
    if (this.#ownFacts.size > 0) runInBackground(this.#rewriteAfterClockStep());
  }

  /** Resolves when every fact is in Redis, or its write has failed. */
  async saveAll(): Promise<void> {
    this.#flush();
    if (this.#ownFacts.size > 0) await this.#rewriteAfterClockStep();
    while (this.#runningWrites.size > 0) await Promise.all(this.#runningWrites);
  }

  async #rewriteAfterClockStep(): Promise<void> {
    if (!(await this.#clockSteps.check())) return;
    for (const name of this.#ownFacts.keys()) this.#unsavedNames.add(name);
    this.#flush();
  }

  #flush(): void {
    this.#isFlushScheduled = false;
    while (this.#unsavedNames.size > 0 && this.#runningWrites.size < MAX_CONCURRENT_WRITES) {
      const batch = this.#takeBatch();
      const write = this.#saveBatch(batch).then(() => {
        this.#runningWrites.delete(write);
        if (!this.#isFailing) this.#flush();
      });
      this.#runningWrites.add(write);
      if (this.#isFailing) return;
    }
  }

  #takeBatch(): EncodedFact[] {
    const { clock, instance } = this.#deps;
    const now = clock.now();
    const batch: EncodedFact[] = [];
    for (const name of this.#unsavedNames) {
      this.#unsavedNames.delete(name);
      const fact = this.#ownFacts.get(name);
      if (fact) batch.push([name, Math.max(0, Math.ceil(fact.until - now)), `${instance.id} ${fact.value}`]);
      if (batch.length === MAX_BATCH_SIZE) break;
    }
    return batch;
  }

  /** It never rejects. After a failure, the facts are marked as unsaved, and the next `cleanUp` is the retry. */
  async #saveBatch(batch: EncodedFact[]): Promise<void> {
    try {
      await writeFacts(this.#deps, batch);
      this.#isFailing = false;
    } catch (error) {
      if (!this.#isFailing) logRedisError(this.#deps, error, 'saving rate limits');
      this.#isFailing = true;
      for (const [name] of batch) if (this.#ownFacts.has(name)) this.#unsavedNames.add(name);
    }
  }

  /** Applies the lifts among these facts that are new to this replica, and returns the names of the lifted facts. */
  #applyLifts(facts: readonly EncodedFact[], now: number): Set<string> {
    const lifted = new Set<string>();
    const lifts = facts.filter(([name]) => name.startsWith(`${LIFTED} `));
    if (lifts.length === 0) return lifted;
    // A lift removes its fact. So a fact that exists beside the lift was written after it.
    const storedNames = new Set(facts.flatMap(([name, ttlMs]) => (ttlMs > 0 ? name : [])));
    for (const [liftName, ttlMs, content] of lifts) {
      const [, name] = splitAtFirstSpace(liftName);
      if (this.#lifts.get(name)?.content === content) continue;
      const liftedAt = now + ttlMs - Number(splitAtFirstSpace(content)[1]);
      const isHeldAgain = storedNames.has(name) || (this.#ownFacts.get(name)?.writtenAt ?? 0) > liftedAt;
      setBounded(this.#lifts, name, { content, appliedAt: isHeldAgain ? 0 : now }, MAX_FACTS);
      if (isHeldAgain) continue;
      this.#ownFacts.delete(name);
      this.#unsavedNames.delete(name);
      const [storedKind, key] = splitAtFirstSpace(name);
      this.#liftListeners.get(storedKind)?.(key);
      lifted.add(name);
    }
    return lifted;
  }

  #notifyListeners(facts: readonly EncodedFact[]): void {
    const { clock, instance } = this.#deps;
    const now = clock.now();
    const lifted = this.#applyLifts(facts, now);
    for (const [name, ttlMs, content] of facts) {
      if (lifted.has(name)) continue;
      const [storedKind, key] = splitAtFirstSpace(name);
      const [author, value] = splitAtFirstSpace(content);
      if (author === instance.id || !Number.isFinite(ttlMs)) continue;
      const listener = this.#listeners.get(storedKind);
      listener?.(key, now + ttlMs, value);
    }
  }
}
