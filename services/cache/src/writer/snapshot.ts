import { inChunks } from '@shardyard/redis';
import { type Command, type FencedStore, FIRST_ARGUMENT_INDEX, MAX_FIELDS_PER_COMMAND } from './fenced-store.ts';
import { StoredText } from './stored-text.ts';
import { STRING_KEY_FIELD, type WorkingSet } from './working-set.ts';

/** Null means that the value was loaded and Redis has none. */
type Loaded = StoredText | null;

const EMPTY_HASH: ReadonlyMap<string, StoredText> = new Map();

/**
 * The values that one batch has read from Redis. Reducers cannot wait for Redis. So when a reducer reads a value that
 * is not loaded yet, it gets nothing, and the snapshot notes the key. `CacheWriter` then loads all noted keys in one
 * round trip and runs the reducers again. This way no reducer has to declare its keys in advance.
 */
export class Snapshot {
  readonly #workingSet: WorkingSet;
  readonly #strings = new Map<string, Loaded>();
  readonly #fields = new Map<string, Map<string, Loaded>>();
  readonly #hashes = new Map<string, Map<string, StoredText>>();
  readonly #toLoad = { strings: new Set<string>(), fields: new Map<string, Set<string>>(), hashes: new Set<string>() };

  constructor(workingSet: WorkingSet) {
    this.#workingSet = workingSet;
  }

  /** Whether a read since the last `load` asked for a value that was not loaded. */
  get hasUnloadedReads(): boolean {
    const { strings, fields, hashes } = this.#toLoad;
    return strings.size + fields.size + hashes.size > 0;
  }

  getString(key: string): StoredText | undefined {
    const loaded = this.#workingSet.get(key, STRING_KEY_FIELD) ?? this.#strings.get(key);
    if (loaded === undefined) this.#toLoad.strings.add(key);
    return loaded ?? undefined;
  }

  getField(key: string, field: string): StoredText | undefined {
    const loaded = this.#workingSet.get(key, field) ?? this.#fields.get(key)?.get(field);
    if (loaded === undefined) {
      const { fields } = this.#toLoad;
      const names = fields.get(key) ?? new Set<string>();
      names.add(field);
      fields.set(key, names);
    }
    return loaded ?? undefined;
  }

  /** Reads a whole hash. Use it only for hashes that Discord's own limits keep small. */
  getHash(key: string): ReadonlyMap<string, StoredText> {
    const loaded = this.#hashes.get(key);
    if (!loaded) this.#toLoad.hashes.add(key);
    return loaded ?? EMPTY_HASH;
  }

  async load(store: FencedStore): Promise<void> {
    const { strings, fields, hashes } = this.#toLoad;
    const commands: Command[] = [];
    for (const key of strings) commands.push(['GET', key]);
    for (const key of hashes) commands.push(['HGETALL', key]);
    for (const [key, names] of fields) {
      for (const chunk of inChunks([...names], MAX_FIELDS_PER_COMMAND)) commands.push(['HMGET', key, ...chunk]);
    }
    const replies = await store.read(commands);
    for (const [index, command] of commands.entries()) this.#saveReply(command, replies[index]);
    for (const toLoad of [strings, fields, hashes]) toLoad.clear();
  }

  #wrapAndRemember(key: string, field: string, reply: unknown): Loaded {
    if (typeof reply !== 'string') return null;
    const text = new StoredText(reply);
    this.#workingSet.remember(key, field, text);
    return text;
  }

  #saveReply(command: Command, reply: unknown): void {
    const [name, key] = command;
    const list = reply as string[];
    if (name === 'GET') {
      this.#strings.set(key, this.#wrapAndRemember(key, STRING_KEY_FIELD, reply));
    } else if (name === 'HGETALL') {
      const hash = new Map<string, StoredText>();
      // The reply alternates between field names and values.
      for (let index = 0; index < list.length; index += 2) {
        hash.set(list[index] as string, new StoredText(list[index + 1] as string));
      }
      this.#hashes.set(key, hash);
    } else {
      const loadedFields = this.#fields.get(key) ?? new Map<string, Loaded>();
      for (const [index, text] of list.entries()) {
        const field = command[FIRST_ARGUMENT_INDEX + index] as string;
        loadedFields.set(field, this.#wrapAndRemember(key, field, text));
      }
      this.#fields.set(key, loadedFields);
    }
  }
}
