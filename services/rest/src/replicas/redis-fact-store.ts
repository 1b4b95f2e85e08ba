import { runInBackground } from '@shardyard/async';
import type { BrokerDeps } from '@shardyard/broker';
import { defineScript, logRedisError } from '@shardyard/redis';
import type { FactKind, FactListener, FactStore } from '../fact-store.ts';
import { setBounded } from '../set-bounded.ts';
import { ClockSteps } from './clock-steps.ts';

/**
 * A fact as it travels to and from Redis. `name` is `<stored kind> <key>`, and `content` is `<instance id> <value>`.
 * It has a time to live and not an end time, so that the clocks of the replicas do not have to agree.
 */
type EncodedFact = [name: string, ttlMs: number, content: string];

/** How each kind is spelled in Redis. Replicas of other versions read these words, so they must not change. */
const STORED_KINDS: Readonly<Record<FactKind, string>> = {
  route: 'route',
  'bucket-empty': 'closed',
  'bucket-unsplittable': 'used',
  'queue-blocked': 'line',
  'global-blocked': 'lane',
  'global-activity': 'busy',
  ban: 'ban',
  'invalid-credential': 'dead',
  'invalid-count': 'invalid',
};
/** Facts are stored as `notes`. This is the name of the channel, and the start of both keys. */
const STORED_NAME = '{rest}:notes';

const MAX_FACTS = 100_000;
const MAX_BATCH_SIZE = 500;
const MAX_CONCURRENT_WRITES = 64;

const writeFacts = defineScript<number>(new URL('../lua/write-facts.lua', import.meta.url));
const readFacts = defineScript<EncodedFact[]>(new URL('../lua/read-facts.lua', import.meta.url));

function splitAtFirstSpace(text: string): [before: string, after: string] {
  const space = text.indexOf(' ');
  return [text.slice(0, space), text.slice(space + 1)];
}

/**
 * Stores facts in Redis and publishes them to the other replicas. A fact is sent in the same turn of the event loop in
 * which it is written, so it reaches Redis even if the process is killed a moment later.
 */
export class RedisFactStore implements FactStore {
  readonly #deps: BrokerDeps;
  readonly #channel: string;
  readonly #keys: readonly [expiries: string, contents: string];
  /** By stored kind. */
  readonly #listeners = new Map<string, FactListener>();
  /** This replica's facts, by name. They are kept until they expire, to be written again if Redis restarts empty. */
  readonly #ownFacts = new Map<string, { until: number; value: string }>();
  readonly #unsavedNames = new Set<string>();
  readonly #runningWrites = new Set<Promise<void>>();
  readonly #clockSteps: ClockSteps;
  #isFlushScheduled = false;
  /** True while writes fail. A new fact then starts no write, and `cleanUp` tries one batch at a time. */
  #isFailing = false;

  constructor(deps: BrokerDeps) {
    this.#deps = deps;
    this.#clockSteps = new ClockSteps(deps);
    this.#channel = deps.keys.named(STORED_NAME);
    this.#keys = [`${this.#channel}:expiries`, `${this.#channel}:contents`];
  }

  /**
   * Starts to receive the facts that other replicas publish, and returns the function that stops it. `onSubscribed`
   * runs at the start and after each reconnect. Facts may have been missed then, so `onSubscribed` should call `load`.
   */
  subscribe(onSubscribed: () => void): () => void {
    const { subscriptions, instance, log } = this.#deps;
    return subscriptions.add(this.#channel, {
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
        for (const name of this.#ownFacts.keys()) this.#unsavedNames.add(name);
        onSubscribed();
      },
    });
  }

  write(kind: FactKind, key: string, until: number, value = ''): void {
    const name = `${STORED_KINDS[kind]} ${key}`;
    setBounded(this.#ownFacts, name, { until, value }, MAX_FACTS);
    if (this.#unsavedNames.size < MAX_FACTS) this.#unsavedNames.add(name);
    if (this.#isFlushScheduled || this.#isFailing) return;
    this.#isFlushScheduled = true;
    queueMicrotask(() => this.#flush());
  }

  onFact(kind: FactKind, listener: FactListener): void {
    this.#listeners.set(STORED_KINDS[kind], listener);
  }

  /** Reads all facts from Redis, and passes those of other processes to the listeners. */
  async load(): Promise<void> {
    const [facts] = await Promise.all([readFacts(this.#deps.redis, this.#keys), this.#rewriteAfterClockStep()]);
    this.#notifyListeners(facts);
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
    const { redis, instance } = this.#deps;
    try {
      await writeFacts(redis, this.#keys, [this.#channel, instance.id, JSON.stringify(batch), MAX_FACTS]);
      this.#isFailing = false;
    } catch (error) {
      if (!this.#isFailing) logRedisError(this.#deps, error, 'saving rate limits');
      this.#isFailing = true;
      for (const [name] of batch) if (this.#ownFacts.has(name)) this.#unsavedNames.add(name);
    }
  }

  #notifyListeners(facts: readonly EncodedFact[]): void {
    const { clock, instance } = this.#deps;
    const now = clock.now();
    for (const [name, ttlMs, content] of facts) {
      const [storedKind, key] = splitAtFirstSpace(name);
      const [author, value] = splitAtFirstSpace(content);
      if (author === instance.id || !Number.isFinite(ttlMs)) continue;
      const listener = this.#listeners.get(storedKind);
      listener?.(key, now + ttlMs, value);
    }
  }
}
