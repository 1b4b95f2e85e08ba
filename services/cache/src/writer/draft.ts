import { type IndexEntry, type Json, keptFields, padId, type StoredAnnotation } from '@shardyard/drc';
import type { CacheResource, Collection } from '@shardyard/protocol';
import { AFTER_DATA, BEFORE_DATA, Changes, objectOf, type Value } from './changes.ts';
import type { KeyLayout } from './key-layout.ts';
import type { Snapshot } from './snapshot.ts';
import { StoredText } from './stored-text.ts';

/** Only the existence of a departure key matters, not its value. */
const DEPARTURE_MARKER = new StoredText('1');
/** Every id in a sorted set of ids has this score, so that Redis sorts the ids as text. */
const ID_SCORE = 0;
/** An annotation keeps at most this many removed objects of one resource. Only a crowded stage has more. */
export const MAX_REMOVED_PER_RESOURCE = 2_000;

/**
 * The cache as it will be after the batch. Reducers read and change guilds, channels and other objects here, and the
 * draft turns that into `Changes` to Redis keys. A resource that is switched off reads as absent, and writes to it are
 * ignored.
 */
export class Draft {
  readonly changes: Changes;
  /** The channels that the current event has removed. `CacheWriter` moves them into the event's annotation. */
  readonly droppedChannels: [guildId: string, channelId: string][] = [];
  readonly #layout: KeyLayout;
  #removed: Partial<Record<CacheResource, Json[]>> | undefined;
  readonly #snapshot: Snapshot;

  constructor(layout: KeyLayout, snapshot: Snapshot) {
    this.changes = new Changes(snapshot);
    this.#layout = layout;
    this.#snapshot = snapshot;
  }

  /**
   * Whether a reducer has read a value that is not loaded yet. The draft will then be discarded and the reducers will
   * run again. So a reducer that sees true can skip expensive work.
   */
  get isProvisional(): boolean {
    return this.#snapshot.hasUnloadedReads;
  }

  /** Saves an object in the current event's annotation. Call it for what the event replaces besides its `previous`. */
  saveRemoved(resource: CacheResource, value: Json | undefined): void {
    if (!value) return;
    this.#removed ??= {};
    this.#removed[resource] ??= [];
    if (this.#removed[resource].length < MAX_REMOVED_PER_RESOURCE) this.#removed[resource].push(value);
  }

  /** Returns the objects that were saved since the last call. */
  takeRemoved(): StoredAnnotation['removed'] {
    const removed = this.#removed;
    this.#removed = undefined;
    return removed;
  }

  keeps(resource: CacheResource): boolean {
    return this.#layout.data[resource] !== undefined;
  }

  keptFields(resource: CacheResource, value: Json): Json {
    return keptFields(this.#layout.policy, resource, value);
  }

  get(resource: 'channels' | 'guilds', id: string): Json | undefined {
    return this.keeps(resource) ? objectOf(this.changes.getString(this.#layout.keys.of(resource, id))) : undefined;
  }

  set(resource: 'channels' | 'guilds', id: string, value: Json | undefined): void {
    const rules = this.#layout.data[resource];
    if (rules)
      this.changes.setString(this.#layout.keys.of(resource, id), rules, value && this.keptFields(resource, value));
  }

  me(): Json | undefined {
    return this.keeps('me') ? objectOf(this.changes.getString(this.#layout.keys.me)) : undefined;
  }

  /**
   * Each shard's READY is in another partition, so one may be applied after a later USER_UPDATE, and is then skipped.
   * The key's expiry cannot tell the time, as it does for a user, because this key is renewed.
   */
  setMe(user: Json, eventTimeMs: number): void {
    const { data, keys, metadataKeys } = this.#layout;
    if (!data.me) return;
    const updatedAt = this.changes.getString(keys.meUpdatedAt) as StoredText | undefined;
    if (this.me() && Number(updatedAt?.text) > eventTimeMs) return;
    this.changes.setString(keys.me, data.me, this.keptFields('me', user));
    this.changes.setString(keys.meUpdatedAt, metadataKeys, new StoredText(String(eventTimeMs)));
  }

  /** `isRepeat` says that the same user is already stored. The write then only renews the TTL, and may be skipped. */
  setUser(id: string, user: Json, eventTimeMs: number, isRepeat = false): void {
    const { data, keys } = this.#layout;
    if (!data.users) return;
    this.changes.setShared(keys.of('users', id), {
      value: this.keptFields('users', user),
      eventTimeMs,
      ttlSeconds: data.users.ttlSeconds,
      isRepeat,
      // A reducer that finds a stored member assumes that the member's user is stored too.
      phase: BEFORE_DATA,
    });
  }

  /** Whether members become misses when there is no news of them. */
  get membersAge(): boolean {
    return this.#layout.policy.membersAge === true;
  }

  /** Records that the stored member, or their absence, was true at this time. It replaces older news of them. */
  confirmMember(guildId: string, userId: string, eventTimeMs: number): void {
    const { keys, policy } = this.#layout;
    if (!policy.memberMaxAgeMs || !this.keeps('members')) return;
    this.changes.setShared(keys.memberNews(guildId, userId), {
      value: { at: eventTimeMs },
      eventTimeMs,
      ttlSeconds: policy.memberMaxAgeMs / 1_000,
      isRepeat: false,
      // If it were written first, it would make readers believe the old member until the new one is stored.
      phase: AFTER_DATA,
    });
  }

  /** Reads one object of a collection. The owner is a guild, except for messages, where it is a channel. */
  item(collection: Collection, ownerId: string, id: string): Json | undefined {
    if (!this.keeps(collection)) return undefined;
    return objectOf(this.changes.getField(this.#layout.keys.of(collection, ownerId), id));
  }

  items(collection: Exclude<Collection, 'members' | 'presences'>, ownerId: string): Json[] {
    if (!this.keeps(collection)) return [];
    return [...this.changes.getHash(this.#layout.keys.of(collection, ownerId)).values()].flatMap<Json>(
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
    if (collection === 'members') this.changes.setScore(keys.memberIds(ownerId), index, padId(id), value && ID_SCORE);
  }

  clear(collection: Collection, ownerId: string): void {
    const { data, keys, index } = this.#layout;
    const rules = data[collection];
    if (!rules) return;
    this.changes.clear(keys.of(collection, ownerId), rules);
    if (collection === 'members') this.changes.clear(keys.memberIds(ownerId), index, true);
  }

  /** The guild's channels and threads, by id. Each value says whether it is a thread, and of which parent. */
  channelIndex(guildId: string): Map<string, IndexEntry> {
    const entries = this.changes.getHash(this.#layout.keys.channelIndex(guildId));
    return new Map([...entries].map(([id, entry]) => [id, (entry as StoredText).text]));
  }

  setIndexEntry(guildId: string, channelId: string, entry: IndexEntry | undefined): void {
    const { keys, index } = this.#layout;
    const value = entry === undefined ? undefined : new StoredText(entry);
    this.changes.setField(keys.channelIndex(guildId), index, channelId, value);
  }

  hasJustLeft(guildId: string, userId: string): boolean {
    return this.changes.getString(this.#layout.keys.departure(guildId, userId)) !== undefined;
  }

  setJustLeft(guildId: string, userId: string, hasLeft: boolean): void {
    const { keys, departures } = this.#layout;
    this.changes.setString(keys.departure(guildId, userId), departures, hasLeft ? DEPARTURE_MARKER : undefined);
  }

  /** When the cache last lost data or missed events, or 0 if it never has. */
  lostAt(): number {
    const stored = this.changes.getField(this.#layout.keys.loads, 'lost') as StoredText | undefined;
    return Number(stored?.text ?? 0);
  }

  /** When the guild was last loaded. Undefined if the bot is not known to be in the guild. */
  loadedAt(guildId: string): number | undefined {
    const { keys, partition } = this.#layout;
    const stored = this.changes.getField(keys.loadedAt(partition), guildId) as StoredText | undefined;
    return stored && Number(stored.text);
  }

  /** Records a guild's load time and TTL renewal time, and lists its id. An undefined `loadedAt` removes all three. */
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
    if (this.keeps('guilds'))
      this.changes.setScore(keys.guildIds, guildLists, padId(guildId), isGone ? undefined : ID_SCORE);
  }

  /** Records when a READY did not list the guild. Undefined removes the record. */
  setUnlistedAt(guildId: string, timeMs: number | undefined): void {
    this.changes.setScore(this.#layout.keys.unlistedGuilds, this.#layout.guildLists, guildId, timeMs);
  }

  setUnavailable(guildId: string, isUnavailable: boolean): void {
    const { keys, data } = this.#layout;
    const rules = data['unavailable-guilds'];
    if (rules)
      this.changes.setScore(keys.unavailableGuilds, rules, padId(guildId), isUnavailable ? ID_SCORE : undefined);
  }
}
