import type { Json } from '@shardyard/drc';
import { inChunks } from '@shardyard/redis';
import { isObject } from './payload.ts';
import { type Command, FIELDS_PER_COMMAND, type Store } from './store.ts';
import type { WorkingSet } from './working-set.ts';

/** Stored text, parsed at most once. */
export class Text {
  readonly text: string;
  #value: Json | null | undefined;

  constructor(text: string, value?: Json) {
    this.text = text;
    this.#value = value;
  }

  /** Undefined if another writer left something that is not an object. */
  get value(): Json | undefined {
    if (this.#value === undefined) {
      try {
        const parsed: unknown = JSON.parse(this.text);
        this.#value = isObject(parsed) ? parsed : null;
      } catch {
        this.#value = null;
      }
    }
    return this.#value ?? undefined;
  }
}

/** Null is known to be absent. */
type Loaded = Text | null;

const NOTHING: ReadonlyMap<string, Text> = new Map();

/**
 * What one batch has read from Redis. Asking for anything else answers "absent" and remembers the question, so the
 * events' own code says what to load, and a whole batch needs one round trip for each level of dependence.
 */
export class Snapshot {
  readonly #workingSet: WorkingSet;
  readonly #strings = new Map<string, Loaded>();
  readonly #fields = new Map<string, Map<string, Loaded>>();
  readonly #hashes = new Map<string, Map<string, Text>>();
  readonly #wanted = { strings: new Set<string>(), fields: new Map<string, Set<string>>(), hashes: new Set<string>() };

  constructor(workingSet: WorkingSet) {
    this.#workingSet = workingSet;
  }

  /** Whether an answer since the last load was a guess. */
  get hasGuessed(): boolean {
    const { strings, fields, hashes } = this.#wanted;
    return strings.size + fields.size + hashes.size > 0;
  }

  string(key: string): Text | undefined {
    const loaded = this.#workingSet.get(key, '') ?? this.#strings.get(key);
    if (loaded === undefined) this.#wanted.strings.add(key);
    return loaded ?? undefined;
  }

  field(key: string, field: string): Text | undefined {
    const loaded = this.#workingSet.get(key, field) ?? this.#fields.get(key)?.get(field);
    if (loaded === undefined) {
      const { fields } = this.#wanted;
      fields.set(key, (fields.get(key) ?? new Set()).add(field));
    }
    return loaded ?? undefined;
  }

  /** Only for hashes that Discord's own limits keep small. */
  hash(key: string): ReadonlyMap<string, Text> {
    const loaded = this.#hashes.get(key);
    if (!loaded) this.#wanted.hashes.add(key);
    return loaded ?? NOTHING;
  }

  async load(store: Store): Promise<void> {
    const { strings, fields, hashes } = this.#wanted;
    const commands: Command[] = [];
    for (const key of strings) commands.push(['GET', key]);
    for (const key of hashes) commands.push(['HGETALL', key]);
    for (const [key, names] of fields) {
      for (const some of inChunks([...names], FIELDS_PER_COMMAND)) commands.push(['HMGET', key, ...some]);
    }
    const replies = await store.read(commands);
    for (const [index, command] of commands.entries()) this.#keep(command, replies[index]);
    for (const wanted of [strings, fields, hashes]) wanted.clear();
  }

  #toLoaded(key: string, field: string, reply: unknown): Loaded {
    if (typeof reply !== 'string') return null;
    const text = new Text(reply);
    this.#workingSet.offer(key, field, text);
    return text;
  }

  #keep(command: Command, reply: unknown): void {
    const [name, key] = command;
    const list = reply as string[];
    if (name === 'GET') {
      this.#strings.set(key, this.#toLoaded(key, '', reply));
    } else if (name === 'HGETALL') {
      const hash = new Map<string, Text>();
      for (let at = 0; at < list.length; at += 2) hash.set(list[at] as string, new Text(list[at + 1] as string));
      this.#hashes.set(key, hash);
    } else {
      const known = this.#fields.get(key) ?? new Map<string, Loaded>();
      for (const [index, text] of list.entries()) {
        const field = command[index + 2] as string;
        known.set(field, this.#toLoaded(key, field, text));
      }
      this.#fields.set(key, known);
    }
  }
}
