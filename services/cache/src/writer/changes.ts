import type { CacheKeys, Json } from '@shardyard/drc';
import { inChunks } from '@shardyard/redis';
import { type Snapshot, Text } from './snapshot.ts';
import { type Command, type CommandGroup, FIELDS_PER_COMMAND } from './store.ts';
import type { WorkingSet } from './working-set.ts';

/** An object becomes text only if it is still there when the batch ends. */
export type Value = Json | Text;

export const objectOf = (value: Value | undefined): Json | undefined => (value instanceof Text ? value.value : value);
const toText = (value: Value): Text => (value instanceof Text ? value : new Text(JSON.stringify(value), value));

/**
 * A crash can leave a batch half written, and its events are then applied again to what is there. That ends right if
 * whatever leads to an object is written before it, and is removed after it.
 */
export const BEFORE = 0;
export const DATA = 1;
export const AFTER = 2;
export type Phase = typeof BEFORE | typeof DATA | typeof AFTER;

export interface KeyRules {
  readonly ttl: number;
  readonly addsIn: Phase;
  readonly removesIn: Phase;
  /** Whether readers fill it from REST, so that a delete must void their claims. */
  readonly isFetched?: boolean;
  /** Keeps only this many of a hash's highest ids. */
  readonly newest?: number;
}

interface Shared {
  readonly value: Json;
  readonly at: number;
  readonly ttl: number;
  /** Whether this partition has written the same value before, so that writing it again only renews it. */
  readonly isRepeat: boolean;
}

interface Container {
  readonly rules: KeyRules;
  readonly isSorted: boolean;
  isEmptied: boolean;
  /** A sorted set's values are its scores. Undefined removes. */
  readonly members: Map<string, Value | undefined>;
}

/** The net effect of a batch, over its snapshot. However often an object changes, it is written once. */
export class Changes {
  readonly #snapshot: Snapshot;
  readonly #strings = new Map<string, { readonly rules: KeyRules; readonly value: Value | undefined }>();
  readonly #containers = new Map<string, Container>();
  readonly #shared = new Map<string, Shared>();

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

  /** For a key that several partitions write. The one whose event came later wins. */
  setShared(key: string, shared: Shared): void {
    const hidesNews = shared.isRepeat && this.#shared.get(key)?.isRepeat === false;
    this.#shared.set(key, hidesNews ? { ...shared, isRepeat: false } : shared);
  }

  field(key: string, field: string): Value | undefined {
    const changed = this.#containers.get(key);
    if (changed && (changed.isEmptied || changed.members.has(field))) return changed.members.get(field);
    return this.#snapshot.field(key, field);
  }

  hash(key: string): Map<string, Value> {
    const changed = this.#containers.get(key);
    const all = new Map<string, Value>(changed?.isEmptied ? [] : this.#snapshot.hash(key));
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
    this.#container(key, rules, true).members.set(member, score === undefined ? undefined : new Text(String(score)));
  }

  empty(key: string, rules: KeyRules, isSorted = false): void {
    const container = this.#container(key, rules, isSorted);
    container.isEmptied = true;
    container.members.clear();
  }

  /** The working set takes the writes for done, so they must be made before the next batch. */
  toPhases(keys: CacheKeys, workingSet: WorkingSet): CommandGroup[][] {
    const phases: [CommandGroup[], CommandGroup[], CommandGroup[]] = [[], [], []];
    const voidFetches = (key: string, { isFetched }: KeyRules): Command[] =>
      isFetched ? [['DEL', keys.fetches(key)]] : [];
    for (const [key, { value, at, ttl, isRepeat }] of this.#shared) {
      if (isRepeat && !workingSet.isRenewalDue(key, at, ttl * 1000)) continue;
      // Before the member that holds the same user, by which a repeat is told.
      phases[BEFORE].push([['setUnlessNewer', key, JSON.stringify(value), at + ttl * 1000, ttl * 1000]]);
    }
    for (const [key, { rules, value }] of this.#strings) {
      const text = value && toText(value);
      workingSet.update(key, '', text);
      if (text) phases[rules.addsIn].push([['SET', key, text.text, 'EX', rules.ttl]]);
      else phases[rules.removesIn].push([...voidFetches(key, rules), ['UNLINK', key]]);
    }
    for (const [key, container] of this.#containers) {
      const { rules, isEmptied } = container;
      const { adds, removes } = containerCommands(key, container, workingSet);
      // Emptied and filled in one step, so that no reader finds it empty.
      if (isEmptied) {
        const phase = adds.length > 0 ? rules.addsIn : rules.removesIn;
        phases[phase].push([...voidFetches(key, rules), ['UNLINK', key], ...adds]);
        continue;
      }
      if (removes.length > 0) phases[rules.removesIn].push([...voidFetches(key, rules), ...removes]);
      if (adds.length > 0) phases[rules.addsIn].push(adds);
    }
    return phases;
  }

  #container(key: string, rules: KeyRules, isSorted: boolean): Container {
    let container = this.#containers.get(key);
    if (!container) {
      container = { rules, isSorted, isEmptied: false, members: new Map() };
      this.#containers.set(key, container);
    }
    return container;
  }
}

function containerCommands(
  key: string,
  { rules, isSorted, isEmptied, members }: Container,
  workingSet: WorkingSet,
): Record<'adds' | 'removes', Command[]> {
  const pairs: string[] = [];
  const gone: string[] = [];
  if (isEmptied) workingSet.forget(key);
  for (const [name, value] of members) {
    const text = value && toText(value);
    workingSet.update(key, name, text);
    if (!text) gone.push(name);
    else if (isSorted) pairs.push(text.text, name);
    else pairs.push(name, text.text);
  }
  const adds: Command[] = [];
  const removes: Command[] = [];
  for (const some of inChunks(pairs, 2 * FIELDS_PER_COMMAND)) adds.push([isSorted ? 'ZADD' : 'HSET', key, ...some]);
  for (const some of inChunks(gone, FIELDS_PER_COMMAND)) removes.push([isSorted ? 'ZREM' : 'HDEL', key, ...some]);
  if (adds.length > 0) adds.push(['EXPIRE', key, rules.ttl]);
  if (adds.length > 0 && rules.newest) adds.push(['keepNewest', key, rules.newest]);
  return { adds, removes };
}
