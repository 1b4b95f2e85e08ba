// Collects what one batch of events changes in Redis, and turns it into commands. `Draft` records the changes, and
// `CacheWriter` asks for the commands.
import { type CacheKeys, type Json, padId } from '@shardyard/drc';
import { inChunks } from '@shardyard/redis';
import { type Command, type CommandGroup, MAX_FIELDS_PER_COMMAND } from './fenced-store.ts';
import type { Snapshot } from './snapshot.ts';
import { StoredText } from './stored-text.ts';
import { STRING_KEY_FIELD, type WorkingSet } from './working-set.ts';

/** A value to store. An object is turned into JSON only at the end of the batch, so a replaced one costs nothing. */
export type Value = Json | StoredText;

export const objectOf = (value: Value | undefined): Json | undefined =>
  value instanceof StoredText ? value.value : value;
const toStoredText = (value: Value): StoredText =>
  value instanceof StoredText ? value : new StoredText(JSON.stringify(value), value);

/**
 * A batch is written in three phases, in this order:
 *
 * 1. `BEFORE_DATA` adds ids to the indexes. An index is a key that lists a guild's channels or members.
 * 2. `DATA` writes and deletes the objects themselves.
 * 3. `AFTER_DATA` removes ids from the indexes, and writes the service's own records.
 *
 * A crash can leave a batch half written. With this order, the indexes still list every stored channel and member. So
 * the result is correct when the batch is applied again.
 */
export const BEFORE_DATA = 0;
export const DATA = 1;
export const AFTER_DATA = 2;
export type Phase = typeof BEFORE_DATA | typeof DATA | typeof AFTER_DATA;

/** How one kind of key is written. */
export interface KeyRules {
  readonly ttlSeconds: number;
  readonly addPhase: Phase;
  readonly removePhase: Phase;
  /**
   * Whether readers of the cache also store objects in this key, after fetching them from Discord. If so, a delete must
   * cancel the fetches in progress. Otherwise a late response could bring the deleted object back.
   */
  readonly isFetched?: boolean;
  /** If set, the hash keeps only this many ids: the highest ones. */
  readonly maxIds?: number;
}

/** The value of a key that several partitions write, such as a user. */
interface SharedValue {
  readonly value: Json;
  readonly eventTimeMs: number;
  readonly ttlSeconds: number;
  /** Whether this partition has written the same value before, so that writing it again only renews its TTL. */
  readonly isRepeat: boolean;
  readonly phase: Phase;
}

/** The changes to one hash or sorted set. */
interface Container {
  readonly rules: KeyRules;
  readonly isSorted: boolean;
  isCleared: boolean;
  /** By hash field or sorted set member. In a sorted set the value is the score. Undefined means a removal. */
  readonly members: Map<string, Value | undefined>;
}

/**
 * The changes that a batch makes to Redis keys. A read returns the changed value if there is one, and otherwise the
 * value in the snapshot. An object that changes several times in a batch is written only once.
 */
export class Changes {
  readonly #snapshot: Snapshot;
  readonly #strings = new Map<string, { readonly rules: KeyRules; readonly value: Value | undefined }>();
  readonly #containers = new Map<string, Container>();
  readonly #shared = new Map<string, SharedValue>();

  constructor(snapshot: Snapshot) {
    this.#snapshot = snapshot;
  }

  getString(key: string): Value | undefined {
    const changed = this.#strings.get(key);
    return changed ? changed.value : this.#snapshot.getString(key);
  }

  setString(key: string, rules: KeyRules, value: Value | undefined): void {
    this.#strings.set(key, { rules, value });
  }

  /** Sets a key that several partitions write, such as a user. The value from the later event wins. */
  setShared(key: string, shared: SharedValue): void {
    // If an earlier event of this batch changed the value, Redis does not have it yet. The write must not be skipped.
    const isChangedInThisBatch = shared.isRepeat && this.#shared.get(key)?.isRepeat === false;
    this.#shared.set(key, isChangedInThisBatch ? { ...shared, isRepeat: false } : shared);
  }

  getField(key: string, field: string): Value | undefined {
    const changed = this.#containers.get(key);
    if (changed && (changed.isCleared || changed.members.has(field))) return changed.members.get(field);
    return this.#snapshot.getField(key, field);
  }

  getHash(key: string): Map<string, Value> {
    const changed = this.#containers.get(key);
    const all = new Map<string, Value>(changed?.isCleared ? [] : this.#snapshot.getHash(key));
    for (const [field, value] of changed?.members ?? []) {
      if (value) all.set(field, value);
      else all.delete(field);
    }
    return all;
  }

  setField(key: string, rules: KeyRules, field: string, value: Value | undefined): void {
    this.#ensureContainer(key, rules, false).members.set(field, value);
  }

  setScore(key: string, rules: KeyRules, member: string, score: number | undefined): void {
    const value = score === undefined ? undefined : new StoredText(String(score));
    this.#ensureContainer(key, rules, true).members.set(member, value);
  }

  clear(key: string, rules: KeyRules, isSorted = false): void {
    const container = this.#ensureContainer(key, rules, isSorted);
    container.isCleared = true;
    container.members.clear();
  }

  /**
   * Returns the commands of each phase. It also puts the new values into the working set. So the caller must write the
   * commands before the next batch, or the working set would differ from Redis.
   */
  toPhases(keys: CacheKeys, workingSet: WorkingSet): CommandGroup[][] {
    const phases: [CommandGroup[], CommandGroup[], CommandGroup[]] = [[], [], []];
    const cancelFetches = (key: string, { isFetched }: KeyRules): Command[] =>
      isFetched ? [['DEL', keys.fetches(key)]] : [];
    for (const [key, { value, eventTimeMs, ttlSeconds, isRepeat, phase }] of this.#shared) {
      const ttlMs = ttlSeconds * 1000;
      if (isRepeat && !workingSet.claimRenewal(key, eventTimeMs, ttlMs)) continue;
      const expiresAtMs = eventTimeMs + ttlMs;
      // `setUnlessNewer` is our own command, defined in lua/lib/fenced-commands.lua.
      phases[phase].push([['setUnlessNewer', key, JSON.stringify(value), expiresAtMs, ttlMs]]);
    }
    for (const [key, { rules, value }] of this.#strings) {
      const stored = value && toStoredText(value);
      workingSet.update(key, STRING_KEY_FIELD, stored);
      if (stored) phases[rules.addPhase].push([['SET', key, stored.text, 'EX', rules.ttlSeconds]]);
      else phases[rules.removePhase].push([...cancelFetches(key, rules), ['UNLINK', key]]);
    }
    for (const [key, container] of this.#containers) {
      const { rules, isCleared } = container;
      const { adds, removes } = containerCommands(key, container, workingSet);
      if (rules.maxIds) limitSize(key, keys.evictions(key), container, { adds, removes });
      // The key is cleared and refilled in one group, so that no reader finds it empty.
      if (isCleared) {
        const phase = adds.length > 0 ? rules.addPhase : rules.removePhase;
        phases[phase].push([...cancelFetches(key, rules), ['UNLINK', key], ...removes, ...adds]);
        continue;
      }
      if (removes.length > 0) phases[rules.removePhase].push([...cancelFetches(key, rules), ...removes]);
      if (adds.length > 0) phases[rules.addPhase].push(adds);
    }
    return phases;
  }

  #ensureContainer(key: string, rules: KeyRules, isSorted: boolean): Container {
    let container = this.#containers.get(key);
    if (!container) {
      container = { rules, isSorted, isCleared: false, members: new Map() };
      this.#containers.set(key, container);
    }
    return container;
  }
}

function containerCommands(
  key: string,
  { rules, isSorted, isCleared, members }: Container,
  workingSet: WorkingSet,
): Record<'adds' | 'removes', Command[]> {
  const pairs: string[] = [];
  const removedNames: string[] = [];
  if (isCleared) workingSet.forget(key);
  for (const [name, value] of members) {
    const stored = value && toStoredText(value);
    workingSet.update(key, name, stored);
    if (!stored) removedNames.push(name);
    else if (isSorted) pairs.push(stored.text, name);
    else pairs.push(name, stored.text);
  }
  const adds: Command[] = [];
  const removes: Command[] = [];
  for (const chunk of inChunks(pairs, 2 * MAX_FIELDS_PER_COMMAND))
    adds.push([isSorted ? 'ZADD' : 'HSET', key, ...chunk]);
  for (const chunk of inChunks(removedNames, MAX_FIELDS_PER_COMMAND))
    removes.push([isSorted ? 'ZREM' : 'HDEL', key, ...chunk]);
  if (adds.length > 0) adds.push(['EXPIRE', key, rules.ttlSeconds]);
  return { adds, removes };
}

/** Adds the commands that keep a hash at `maxIds`. lua/lib/keep-newest.lua explains them. */
function limitSize(
  key: string,
  evictionsKey: string,
  { rules, isCleared, members }: Container,
  { adds, removes }: Record<'adds' | 'removes', Command[]>,
): void {
  if (isCleared || removes.length > 0) removes.push(['DEL', evictionsKey]);
  let lowestId: string | undefined;
  for (const [id, value] of members)
    if (value && (lowestId === undefined || padId(id) < padId(lowestId))) lowestId = id;
  if (lowestId) adds.push(['keepNewest', key, rules.maxIds ?? 0, evictionsKey, rules.ttlSeconds, lowestId]);
}
