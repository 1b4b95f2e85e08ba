import type { Json, StoredAnnotation } from '@shardyard/drc';
import { idOf, objectOf, objectsOf } from '../payloads.ts';
import { emptyLists, GUILD_LISTS, type GuildContents, type GuildList } from './guild-reader.ts';

/** For each event that changes one object of a list: the list, and how to find the object's id in the payload. */
const OBJECT_EVENTS = new Map<string, readonly [GuildList, (data: Json) => unknown]>();

function addObjectEvents(prefix: string, changes: string[], list: GuildList, findId: (data: Json) => unknown): void {
  for (const change of changes) OBJECT_EVENTS.set(`${prefix}_${change}`, [list, findId]);
}

const CHANGES = ['CREATE', 'UPDATE', 'DELETE'];
addObjectEvents('CHANNEL', CHANGES, 'channels', (data) => data.id);
addObjectEvents('THREAD', CHANGES, 'channels', (data) => data.id);
addObjectEvents('GUILD_ROLE', CHANGES, 'roles', (data) => data.role_id ?? objectOf(data.role)?.id);
addObjectEvents('STAGE_INSTANCE', CHANGES, 'stage-instances', (data) => data.id);
addObjectEvents('GUILD_SCHEDULED_EVENT', CHANGES, 'scheduled-events', (data) => data.id);
addObjectEvents('GUILD_MEMBER', ['ADD', 'UPDATE', 'REMOVE'], 'members', (data) => objectOf(data.user)?.id);
addObjectEvents('VOICE_STATE', ['UPDATE'], 'voice-states', (data) => data.user_id);

/** These events replace a whole list. */
const LIST_EVENTS: ReadonlyMap<string, GuildList> = new Map([
  ['GUILD_EMOJIS_UPDATE', 'emojis'],
  ['GUILD_STICKERS_UPDATE', 'stickers'],
]);

const UNAVAILABLE: Json = { unavailable: true };

/** The events that `GuildUndo` can undo. */
export const UNDOABLE_TYPES: readonly string[] = [
  ...['GUILD_CREATE', 'GUILD_UPDATE', 'GUILD_DELETE', 'THREAD_LIST_SYNC'],
  ...OBJECT_EVENTS.keys(),
  ...LIST_EVENTS.keys(),
];

/**
 * Turns the present state of one guild back to how it was before a run of events.
 *
 * Give it the events in order. For each object only the first event matters: its annotation has the previous value, or
 * has none if the event created the object.
 */
export class GuildUndo {
  /** Whether the bot was in the guild before the events. Undefined if no event has changed that. */
  wasMember: boolean | undefined;
  /** The guild before the first event that changed it. */
  #guild: Json | undefined;
  #memberCount: number | undefined;
  /** The earlier value of each object that has changed. Undefined means that it did not exist. */
  readonly #earlier = emptyLists<Json | undefined>();
  /** The lists that are known in full, so that nothing of their present state is used. */
  readonly #completeLists = new Set<GuildList>();

  record(t: string, data: Json, annotation: StoredAnnotation): void {
    // After a join or a leave, later events say nothing about the time before it.
    if (this.wasMember !== undefined) return;
    this.#recordLists(t, data, annotation);
    this.#memberCount ??= annotation.previousMemberCount;
    if (t === 'GUILD_UPDATE' || t === 'GUILD_DELETE') this.#guild ??= objectOf(annotation.previous);
    this.#guild ??= annotation.removed?.guilds?.[0];

    if (t === 'GUILD_DELETE' && data.unavailable !== true) {
      this.wasMember = true;
      this.#guild ??= UNAVAILABLE;
      for (const list of GUILD_LISTS) this.#completeLists.add(list);
    } else if (annotation.joined || annotation.load === 'joining') {
      // A guild that arrives after an outage was joined earlier, and has been listed as unavailable since then.
      this.wasMember = data.unavailable === false;
      this.#guild = UNAVAILABLE;
    }
  }

  /** Changes the contents in place. It is safe to repeat. */
  apply(contents: GuildContents): void {
    // If the cache has lost the guild without an event, a few earlier values do not make a whole guild.
    if (!contents.guild && this.wasMember === undefined) return;
    const guild = this.#guild ?? contents.guild;
    contents.guild = guild && { ...guild, member_count: this.#memberCount ?? guild.member_count };
    for (const list of GUILD_LISTS) this.applyToList(list, contents.lists[list]);
  }

  applyToList(list: GuildList, items: Map<string, Json>): void {
    if (this.#completeLists.has(list)) items.clear();
    for (const [id, earlier] of this.#earlier[list]) {
      if (earlier) items.set(id, earlier);
      else items.delete(id);
    }
  }

  #recordLists(t: string, data: Json, annotation: StoredAnnotation): void {
    for (const list of GUILD_LISTS) this.#rememberAll(list, annotation.removed?.[list] ?? []);
    const previous = objectOf(annotation.previous);
    const [list, findId] = OBJECT_EVENTS.get(t) ?? [];
    // The cache has only some members, so a member without a previous value did exist before an update.
    const isUnknown = t === 'GUILD_MEMBER_UPDATE' && !previous;
    if (list && findId && !isUnknown) this.#remember(list, String(findId(data)), previous);
    if (t === 'THREAD_LIST_SYNC') {
      // The threads that the bot already had were in `removed`, so this affects only the new ones.
      for (const thread of objectsOf(data.threads)) this.#remember('channels', String(thread.id), undefined);
    }
    const replacedList = LIST_EVENTS.get(t);
    if (replacedList && annotation.previous) {
      this.#rememberAll(replacedList, objectsOf(annotation.previous));
      this.#completeLists.add(replacedList);
    }
  }

  #remember(list: GuildList, id: string, earlier: Json | undefined): void {
    if (!this.#completeLists.has(list) && !this.#earlier[list].has(id)) this.#earlier[list].set(id, earlier);
  }

  #rememberAll(list: GuildList, items: readonly Json[]): void {
    for (const item of items) this.#remember(list, idOf(list, item), item);
  }
}
