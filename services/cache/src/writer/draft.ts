import type { IndexEntry, StoredAnnotation } from '@shardyard/drc';
import { type Json, keptFields, padId } from '@shardyard/drc';
import type { CacheResource, Collection } from '@shardyard/protocol';
import { Changes, objectOf, type Value } from './changes.ts';
import type { Layout } from './layout.ts';
import { type Snapshot, Text } from './snapshot.ts';

export interface Event {
  readonly data: Json;
  /** The JSON that `data` came from. */
  readonly text: string;
  /** When the broker took it, in Unix milliseconds. */
  readonly at: number;
  /** What was noted when it was applied before, if it was. */
  readonly noted: StoredAnnotation | undefined;
}

/** May run several times on guesses, so it changes nothing but the draft. A note, even an empty one, marks the event as applied. */
export type Reducer = (draft: Draft, event: Event) => StoredAnnotation | undefined;

const PRESENT = new Text('1');

/** The cache as a batch leaves it, in Discord's terms. A resource that is off reads as absent and takes no writes. */
export class Draft {
  readonly changes: Changes;
  /** The channels that have been dropped and not yet noted. */
  readonly dropped: [guildId: string, channelId: string][] = [];
  readonly #layout: Layout;
  readonly #snapshot: Snapshot;

  constructor(layout: Layout, snapshot: Snapshot) {
    this.changes = new Changes(snapshot);
    this.#layout = layout;
    this.#snapshot = snapshot;
  }

  /** Whether this draft will be thrown away, so that heavy work can wait for the next. */
  get isGuess(): boolean {
    return this.#snapshot.hasGuessed;
  }

  keeps(resource: CacheResource): boolean {
    return this.#layout.data[resource] !== undefined;
  }

  kept(resource: CacheResource, value: Json): Json {
    return keptFields(this.#layout.policy, resource, value);
  }

  get(resource: 'channels' | 'guilds', id: string): Json | undefined {
    return this.keeps(resource) ? objectOf(this.changes.string(this.#layout.keys.of(resource, id))) : undefined;
  }

  set(resource: 'channels' | 'guilds', id: string, value: Json | undefined): void {
    const rules = this.#layout.data[resource];
    if (rules) this.changes.setString(this.#layout.keys.of(resource, id), rules, value && this.kept(resource, value));
  }

  me(): Json | undefined {
    return this.keeps('me') ? objectOf(this.changes.string(this.#layout.keys.me)) : undefined;
  }

  setMe(user: Json): void {
    const { data, keys } = this.#layout;
    if (data.me) this.changes.setString(keys.me, data.me, this.kept('me', user));
  }

  setUser(id: string, user: Json, at: number, isRepeat = false): void {
    const { data, keys } = this.#layout;
    if (!data.users) return;
    this.changes.setShared(keys.of('users', id), {
      value: this.kept('users', user),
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

  /** With `text`, the value's own JSON, it need not be written out again. */
  setItem(collection: Collection, ownerId: string, id: string, value: Json | undefined, text?: string): void {
    const { data, keys, index } = this.#layout;
    const rules = data[collection];
    if (!rules) return;
    let stored: Value | undefined = value && this.kept(collection, value);
    if (text !== undefined && stored === value) stored = new Text(text, value);
    this.changes.setField(keys.of(collection, ownerId), rules, id, stored);
    if (collection === 'members') this.changes.setScore(keys.memberIds(ownerId), index, padId(id), value && 0);
  }

  empty(collection: Collection, ownerId: string): void {
    const { data, keys, index } = this.#layout;
    const rules = data[collection];
    if (!rules) return;
    this.changes.empty(keys.of(collection, ownerId), rules);
    if (collection === 'members') this.changes.empty(keys.memberIds(ownerId), index, true);
  }

  channelIndex(guildId: string): Map<string, IndexEntry> {
    const entries = this.changes.hash(this.#layout.keys.channelIndex(guildId));
    return new Map([...entries].map(([id, entry]) => [id, (entry as Text).text]));
  }

  setIndexEntry(guildId: string, channelId: string, entry: IndexEntry | undefined): void {
    const { keys, index } = this.#layout;
    const value = entry === undefined ? undefined : new Text(entry);
    this.changes.setField(keys.channelIndex(guildId), index, channelId, value);
  }

  hasJustLeft(guildId: string, userId: string): boolean {
    return this.changes.string(this.#layout.keys.departure(guildId, userId)) !== undefined;
  }

  setJustLeft(guildId: string, userId: string, hasLeft: boolean): void {
    const { keys, departures } = this.#layout;
    this.changes.setString(keys.departure(guildId, userId), departures, hasLeft ? PRESENT : undefined);
  }

  /** When the cache last missed events, or 0. */
  lostAt(): number {
    return Number((this.changes.field(this.#layout.keys.loads, 'lost') as Text | undefined)?.text ?? 0);
  }

  /** Undefined for a guild that the bot is not known to be in. */
  loadedAt(guildId: string): number | undefined {
    const { keys, partition } = this.#layout;
    const stored = this.changes.field(keys.loadedAt(partition), guildId) as Text | undefined;
    return stored && Number(stored.text);
  }

  /** Enters a guild in the books, or with undefined strikes it out. */
  setLoadedAt(guildId: string, loadedAt: number | undefined, renewedAt?: number): void {
    const { keys, partition, books, lists } = this.#layout;
    const isGone = loadedAt === undefined;
    this.changes.setField(keys.loadedAt(partition), books, guildId, isGone ? undefined : new Text(String(loadedAt)));
    this.changes.setScore(keys.renewals(partition), lists, guildId, renewedAt);
    if (this.keeps('guilds')) this.changes.setScore(keys.guildIds, lists, padId(guildId), isGone ? undefined : 0);
  }

  setUnavailable(guildId: string, isUnavailable: boolean): void {
    const { keys, data } = this.#layout;
    const rules = data['unavailable-guilds'];
    if (rules) this.changes.setScore(keys.unavailableGuilds, rules, padId(guildId), isUnavailable ? 0 : undefined);
  }
}
