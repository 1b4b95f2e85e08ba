import { type IndexEntry, type Json, keptFields, padId } from '@shardyard/drc';
import type { CacheResource, Collection } from '@shardyard/protocol';
import { Changes, objectOf, type Value } from './changes.ts';
import type { KeyLayout } from './key-layout.ts';
import type { Snapshot } from './snapshot.ts';
import { StoredText } from './stored-text.ts';

const PRESENT = new StoredText('1');

/**
 * The cache as it will be after the batch. Reducers read and change guilds, channels and other objects here, and the
 * draft turns that into `Changes` to Redis keys. A resource that is switched off reads as absent, and writes to it are
 * ignored.
 */
export class Draft {
  readonly changes: Changes;
  /** The channels that the current event has removed. `CacheWriter` moves them into its annotation. */
  readonly droppedChannels: [guildId: string, channelId: string][] = [];
  readonly #layout: KeyLayout;
  readonly #snapshot: Snapshot;

  constructor(layout: KeyLayout, snapshot: Snapshot) {
    this.changes = new Changes(snapshot);
    this.#layout = layout;
    this.#snapshot = snapshot;
  }

  /**
   * Whether a reducer has read a value that is not loaded yet. The draft will then be discarded and the reducers will
   * run again, so they can skip expensive work.
   */
  get isProvisional(): boolean {
    return this.#snapshot.hasUnloadedReads;
  }

  keeps(resource: CacheResource): boolean {
    return this.#layout.data[resource] !== undefined;
  }

  keptFields(resource: CacheResource, value: Json): Json {
    return keptFields(this.#layout.policy, resource, value);
  }

  get(resource: 'channels' | 'guilds', id: string): Json | undefined {
    return this.keeps(resource) ? objectOf(this.changes.string(this.#layout.keys.of(resource, id))) : undefined;
  }

  set(resource: 'channels' | 'guilds', id: string, value: Json | undefined): void {
    const rules = this.#layout.data[resource];
    if (rules)
      this.changes.setString(this.#layout.keys.of(resource, id), rules, value && this.keptFields(resource, value));
  }

  me(): Json | undefined {
    return this.keeps('me') ? objectOf(this.changes.string(this.#layout.keys.me)) : undefined;
  }

  setMe(user: Json): void {
    const { data, keys } = this.#layout;
    if (data.me) this.changes.setString(keys.me, data.me, this.keptFields('me', user));
  }

  setUser(id: string, user: Json, at: number, isRepeat = false): void {
    const { data, keys } = this.#layout;
    if (!data.users) return;
    this.changes.setShared(keys.of('users', id), {
      value: this.keptFields('users', user),
      at,
      ttl: data.users.ttl,
      isRepeat,
    });
  }

  item(collection: Collection, ownerId: string, id: string): Json | undefined {
    if (!this.keeps(collection)) return undefined;
    return objectOf(this.changes.field(this.#layout.keys.of(collection, ownerId), id));
  }

  items(collection: Exclude<Collection, 'members' | 'presences'>, ownerId: string): Json[] {
    if (!this.keeps(collection)) return [];
    return [...this.changes.hash(this.#layout.keys.of(collection, ownerId)).values()].flatMap<Json>(
      (value) => objectOf(value) ?? [],
    );
  }

  /**
   * Undefined removes the item. Pass `text` if the value's JSON is at hand, so that it need not be serialized again.
   */
  setItem(collection: Collection, ownerId: string, id: string, value: Json | undefined, text?: string): void {
    const { data, keys, index } = this.#layout;
    const rules = data[collection];
    if (!rules) return;
    let stored: Value | undefined = value && this.keptFields(collection, value);
    if (text !== undefined && stored === value) stored = new StoredText(text, value);
    this.changes.setField(keys.of(collection, ownerId), rules, id, stored);
    if (collection === 'members') this.changes.setScore(keys.memberIds(ownerId), index, padId(id), value && 0);
  }

  clear(collection: Collection, ownerId: string): void {
    const { data, keys, index } = this.#layout;
    const rules = data[collection];
    if (!rules) return;
    this.changes.clear(keys.of(collection, ownerId), rules);
    if (collection === 'members') this.changes.clear(keys.memberIds(ownerId), index, true);
  }

  channelIndex(guildId: string): Map<string, IndexEntry> {
    const entries = this.changes.hash(this.#layout.keys.channelIndex(guildId));
    return new Map([...entries].map(([id, entry]) => [id, (entry as StoredText).text]));
  }

  setIndexEntry(guildId: string, channelId: string, entry: IndexEntry | undefined): void {
    const { keys, index } = this.#layout;
    const value = entry === undefined ? undefined : new StoredText(entry);
    this.changes.setField(keys.channelIndex(guildId), index, channelId, value);
  }

  hasJustLeft(guildId: string, userId: string): boolean {
    return this.changes.string(this.#layout.keys.departure(guildId, userId)) !== undefined;
  }

  setJustLeft(guildId: string, userId: string, hasLeft: boolean): void {
    const { keys, departures } = this.#layout;
    this.changes.setString(keys.departure(guildId, userId), departures, hasLeft ? PRESENT : undefined);
  }

  /** When the cache last lost data or missed events, or 0 if it never has. */
  lostAt(): number {
    return Number((this.changes.field(this.#layout.keys.loads, 'lost') as StoredText | undefined)?.text ?? 0);
  }

  /** When the guild was last loaded. Undefined if the bot is not known to be in the guild. */
  loadedAt(guildId: string): number | undefined {
    const { keys, partition } = this.#layout;
    const stored = this.changes.field(keys.loadedAt(partition), guildId) as StoredText | undefined;
    return stored && Number(stored.text);
  }

  /** Adds a guild to the metadata keys and the list of guild ids. Undefined removes it from them. */
  setLoadedAt(guildId: string, loadedAt: number | undefined, renewedAt?: number): void {
    const { keys, partition, metadataKeys, guildLists } = this.#layout;
    const isGone = loadedAt === undefined;
    this.changes.setField(
      keys.loadedAt(partition),
      metadataKeys,
      guildId,
      isGone ? undefined : new StoredText(String(loadedAt)),
    );
    this.changes.setScore(keys.renewals(partition), guildLists, guildId, renewedAt);
    if (this.keeps('guilds')) this.changes.setScore(keys.guildIds, guildLists, padId(guildId), isGone ? undefined : 0);
  }

  setUnavailable(guildId: string, isUnavailable: boolean): void {
    const { keys, data } = this.#layout;
    const rules = data['unavailable-guilds'];
    if (rules) this.changes.setScore(keys.unavailableGuilds, rules, padId(guildId), isUnavailable ? 0 : undefined);
  }
}
