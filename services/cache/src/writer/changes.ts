import type { CacheKeys, Json } from '@shardyard/drc';
import { inChunks } from '@shardyard/redis';
import { type Command, type CommandGroup, MAX_FIELDS_PER_COMMAND } from './fenced-store.ts';
import type { Snapshot } from './snapshot.ts';
import { StoredText } from './stored-text.ts';
import type { WorkingSet } from './working-set.ts';

/** An object is turned into JSON only at the end of the batch, and only if no later event has replaced it. */
export type Value = Json | StoredText;

export const objectOf = (value: Value | undefined): Json | undefined =>
  value instanceof StoredText ? value.value : value;
const toText = (value: Value): StoredText =>
  value instanceof StoredText ? value : new StoredText(JSON.stringify(value), value);

/**
 * A batch is written in three phases. A crash can leave it half written, and its events are then applied again to that
 * state. The result is still correct, because an index entry is added BEFORE the DATA that it points to, and is removed
 * AFTER it.
 */
export const BEFORE = 0;
export const DATA = 1;
export const AFTER = 2;
export type Phase = typeof BEFORE | typeof DATA | typeof AFTER;

/** How one kind of key is written. */
export interface KeyRules {
  /** In seconds. */
  readonly ttl: number;
  readonly addPhase: Phase;
  readonly removePhase: Phase;
  /** Whether readers store REST responses in this key. If so, a delete must cancel their fetches. */
  readonly isFetched?: boolean;
  /** If set, the hash keeps only this many ids: the highest ones. */
  readonly maxIds?: number;
}

interface SharedValue {
  readonly value: Json;
  readonly at: number;
  readonly ttl: number;
  /** Whether this partition has written the same value before, so that writing it again only renews its TTL. */
  readonly isRepeat: boolean;
}

/** The changes to one hash or sorted set. */
interface Container {
  readonly rules: KeyRules;
  readonly isSorted: boolean;
  isCleared: boolean;
  /** A sorted set's values are its scores. Undefined means that the member is removed. */
  readonly members: Map<string, Value | undefined>;
}

/**
 * The changes that a batch makes to Redis keys. Reads see these changes first, and then the snapshot. However often the
 * batch changes an object, it is written once.
 */
export class Changes {
  readonly #snapshot: Snapshot;
  readonly #strings = new Map<string, { readonly rules: KeyRules; readonly value: Value | undefined }>();
  readonly #containers = new Map<string, Container>();
  readonly #shared = new Map<string, SharedValue>();

  constructor(snapshot: Snapshot) {
    this.#snapshot = snapshot;
  }

  string(key: string): Value | undefined {
    const changed = this.#strings.get(key);
    return changed ? changed.value : this.#snapshot.string(key);
  }

  setString(key: string, rules: KeyRules, value: Value | undefined): void {
    this.#strings.set(key, { rules, value });
  }

  /** Sets a key that several partitions write, such as a user. The value from the later event wins. */
  setShared(key: string, shared: SharedValue): void {
    const replacesUnwrittenChange = shared.isRepeat && this.#shared.get(key)?.isRepeat === false;
    this.#shared.set(key, replacesUnwrittenChange ? { ...shared, isRepeat: false } : shared);
  }

  field(key: string, field: string): Value | undefined {
    const changed = this.#containers.get(key);
    if (changed && (changed.isCleared || changed.members.has(field))) return changed.members.get(field);
    return this.#snapshot.field(key, field);
  }

  hash(key: string): Map<string, Value> {
    const changed = this.#containers.get(key);
    const all = new Map<string, Value>(changed?.isCleared ? [] : this.#snapshot.hash(key));
    for (const [field, value] of changed?.members ?? []) {
      if (value) all.set(field, value);
      else all.delete(field);
    }
    return all;
  }

  setField(key: string, rules: KeyRules, field: string, value: Value | undefined): void {
    this.#container(key, rules, false).members.set(field, value);
  }

  setScore(key: string, rules: KeyRules, member: string, score: number | undefined): void {
    this.#container(key, rules, true).members.set(
      member,
      score === undefined ? undefined : new StoredText(String(score)),
    );
  }

  clear(key: string, rules: KeyRules, isSorted = false): void {
    const container = this.#container(key, rules, isSorted);
    container.isCleared = true;
    container.members.clear();
  }

  /** Returns the commands to write. It also updates the working set, so they must be written before the next batch. */
  toPhases(keys: CacheKeys, workingSet: WorkingSet): CommandGroup[][] {
    const phases: [CommandGroup[], CommandGroup[], CommandGroup[]] = [[], [], []];
    const cancelFetches = (key: string, { isFetched }: KeyRules): Command[] =>
      isFetched ? [['DEL', keys.fetches(key)]] : [];
    for (const [key, { value, at, ttl, isRepeat }] of this.#shared) {
      if (isRepeat && !workingSet.isRenewalDue(key, at, ttl * 1000)) continue;
      // A user is written before the member that contains it, because an unchanged member is taken as proof that the
      // user has been written.
      phases[BEFORE].push([['setUnlessNewer', key, JSON.stringify(value), at + ttl * 1000, ttl * 1000]]);
    }
    for (const [key, { rules, value }] of this.#strings) {
      const text = value && toText(value);
      workingSet.update(key, '', text);
      if (text) phases[rules.addPhase].push([['SET', key, text.text, 'EX', rules.ttl]]);
      else phases[rules.removePhase].push([...cancelFetches(key, rules), ['UNLINK', key]]);
    }
    for (const [key, container] of this.#containers) {
      const { rules, isCleared } = container;
      const { adds, removes } = containerCommands(key, container, workingSet);
      // The key is cleared and refilled in one group, so that no reader finds it empty.
      if (isCleared) {
        const phase = adds.length > 0 ? rules.addPhase : rules.removePhase;
        phases[phase].push([...cancelFetches(key, rules), ['UNLINK', key], ...adds]);
        continue;
      }
      if (removes.length > 0) phases[rules.removePhase].push([...cancelFetches(key, rules), ...removes]);
      if (adds.length > 0) phases[rules.addPhase].push(adds);
    }
    return phases;
  }

  #container(key: string, rules: KeyRules, isSorted: boolean): Container {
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
    const text = value && toText(value);
    workingSet.update(key, name, text);
    if (!text) removedNames.push(name);
    else if (isSorted) pairs.push(text.text, name);
    else pairs.push(name, text.text);
  }
  const adds: Command[] = [];
  const removes: Command[] = [];
  for (const chunk of inChunks(pairs, 2 * MAX_FIELDS_PER_COMMAND))
    adds.push([isSorted ? 'ZADD' : 'HSET', key, ...chunk]);
  for (const chunk of inChunks(removedNames, MAX_FIELDS_PER_COMMAND))
    removes.push([isSorted ? 'ZREM' : 'HDEL', key, ...chunk]);
  if (adds.length > 0) adds.push(['EXPIRE', key, rules.ttl]);
  if (adds.length > 0 && rules.maxIds) adds.push(['keepNewest', key, rules.maxIds]);
  return { adds, removes };
}
