// Reducers for members, presences and the bot's own user.
import type { Json, StoredAnnotation } from '@shardyard/drc';
import type { Draft } from '../writer/draft.ts';
import {
  hasValueAt,
  idAt,
  idsAt,
  isObject,
  isSameTime,
  objectAt,
  objectsAt,
  optionalIdAt,
  userIdOf,
} from './payload.ts';
import type { CacheEvent, Reducer } from './reducer.ts';

function isDeepEqual(a: unknown, b: unknown): boolean {
  if (typeof a !== 'object' || typeof b !== 'object' || a === null || b === null) return a === b;
  const names = Object.keys(a);
  if (Array.isArray(a) !== Array.isArray(b) || names.length !== Object.keys(b).length) return false;
  return names.every((name) => isDeepEqual((a as Json)[name], (b as Json)[name]));
}

/** Stores a member from a payload that holds all of its fields. */
export function putMember(draft: Draft, guildId: string, member: Json, eventTimeMs: number): void {
  const userId = userIdOf(member);
  const roles = hasValueAt(member, 'roles') ? idsAt(member, 'roles') : [];
  draft.setItem('members', guildId, userId, { ...member, roles, guild_id: guildId });
  draft.setUser(userId, objectAt(member, 'user'), eventTimeMs);
  // Where members do not age, a large guild's list would only fill Redis with times that nobody needs.
  if (draft.membersAge) draft.confirmMember(guildId, userId, eventTimeMs);
}

/**
 * Merges a partial member into the cached one, and returns the previous value. Most payloads change nothing, and then
 * the member is not written.
 */
export function mergeMember(
  draft: Draft,
  guildId: string,
  fields: Json,
  user: Json,
  eventTimeMs: number,
): Json | undefined {
  const userId = idAt(user, 'id');
  const previous = draft.item('members', guildId, userId);
  // If the draft still lacks values from Redis, the reducer will run again. So the work below can wait.
  if (draft.isProvisional) return previous;
  let isUnchanged = previous !== undefined && isDeepEqual(user, previous.user);
  draft.setUser(userId, user, eventTimeMs, isUnchanged);
  // `idsAt` throws if the roles are malformed. Without roles, the fields are too few to store as a new member.
  if (fields.roles !== undefined) idsAt(fields, 'roles');
  else if (!previous) return undefined;
  const keptUpdate = draft.keptFields('members', fields);
  for (const name in keptUpdate) {
    // The user was compared above.
    if (isUnchanged && name !== 'user') isUnchanged = isDeepEqual(keptUpdate[name], previous?.[name]);
  }
  if (isUnchanged) return previous;
  draft.setItem('members', guildId, userId, { ...previous, ...fields, user, guild_id: guildId });
  // Where members do not age, a member who is seen for the first time replaces nothing, and needs no second write.
  if (previous || draft.membersAge) draft.confirmMember(guildId, userId, eventTimeMs);
  return previous;
}

/**
 * Merges the `member` field of an event, such as a reaction. A guest in a voice channel has a null `joined_at` and is
 * skipped.
 */
export function mergeAttachedMember(draft: Draft, { data, eventTimeMs }: CacheEvent): void {
  const { member } = data;
  const guildId = optionalIdAt(data, 'guild_id');
  if (guildId === undefined || !isObject(member) || !isObject(member.user) || member.joined_at === null) return;
  mergeMember(draft, guildId, member, member.user, eventTimeMs);
  if (draft.membersAge && member.roles) draft.confirmMember(guildId, userIdOf(member), eventTimeMs);
}

export function putPresence(draft: Draft, guildId: string, presence: Json): void {
  if (!draft.keeps('presences')) return;
  const value = presence.status === 'offline' ? undefined : { ...presence, guild_id: guildId };
  draft.setItem('presences', guildId, userIdOf(presence), value);
}

/** Returns both counts, for the annotation. If the event is applied again, the saved new count is written instead. */
function changeMemberCount(
  draft: Draft,
  guildId: string,
  delta: number,
  { savedAnnotation }: CacheEvent,
): StoredAnnotation {
  const guild = draft.get('guilds', guildId);
  if (typeof guild?.member_count !== 'number') return {};
  const outcome = savedAnnotation ? savedAnnotation.outcome : { member_count: Math.max(0, guild.member_count + delta) };
  if (outcome && outcome.member_count !== guild.member_count) draft.set('guilds', guildId, { ...guild, ...outcome });
  return { outcome, previousMemberCount: guild.member_count };
}

function setMe(draft: Draft, user: Json, eventTimeMs: number): void {
  draft.setUser(idAt(user, 'id'), user, eventTimeMs);
  draft.setMe(user, eventTimeMs);
}

export const MEMBER_REDUCERS: Record<string, Reducer> = {
  READY(draft, { data, eventTimeMs }) {
    setMe(draft, objectAt(data, 'user'), eventTimeMs);
    return undefined;
  },

  USER_UPDATE(draft, { data, eventTimeMs }) {
    const previous = draft.me();
    setMe(draft, { ...previous, ...data }, eventTimeMs);
    return { previous };
  },

  GUILD_MEMBER_ADD(draft, event) {
    const { data, eventTimeMs } = event;
    const guildId = idAt(data, 'guild_id');
    const userId = userIdOf(data);
    const cachedMember = draft.item('members', guildId, userId);
    // Discord may send this event for a user who is already a member. Only a different `joined_at` means a new join.
    const isRepeat = cachedMember !== undefined && isSameTime(cachedMember.joined_at ?? data.joined_at, data.joined_at);
    if (isRepeat) draft.saveRemoved('members', cachedMember);
    putMember(draft, guildId, data, eventTimeMs);
    draft.confirmMember(guildId, userId, eventTimeMs);
    draft.setJustLeft(guildId, userId, false);
    return changeMemberCount(draft, guildId, isRepeat ? 0 : 1, event);
  },

  GUILD_MEMBER_UPDATE(draft, { data, eventTimeMs }) {
    const guildId = idAt(data, 'guild_id');
    // Even an update that changes nothing here may undo what an interaction said.
    draft.confirmMember(guildId, userIdOf(data), eventTimeMs);
    return { previous: mergeMember(draft, guildId, data, objectAt(data, 'user'), eventTimeMs) };
  },

  GUILD_MEMBER_REMOVE(draft, event) {
    const guildId = idAt(event.data, 'guild_id');
    const userId = userIdOf(event.data);
    const previous = draft.item('members', guildId, userId);
    const isRepeat = draft.hasJustLeft(guildId, userId) && !previous;
    draft.saveRemoved('voice-states', draft.item('voice-states', guildId, userId));
    // The user's own key is kept, because the user may be in other guilds.
    for (const collection of ['members', 'presences', 'voice-states'] as const) {
      draft.setItem(collection, guildId, userId, undefined);
    }
    draft.confirmMember(guildId, userId, event.eventTimeMs);
    draft.setJustLeft(guildId, userId, true);
    return { previous, ...changeMemberCount(draft, guildId, isRepeat ? 0 : -1, event) };
  },

  GUILD_MEMBERS_CHUNK(draft, { data, eventTimeMs }) {
    const guildId = idAt(data, 'guild_id');
    if (draft.isProvisional) return undefined;
    for (const member of objectsAt(data, 'members')) putMember(draft, guildId, member, eventTimeMs);
    const presences = hasValueAt(data, 'presences') ? objectsAt(data, 'presences') : [];
    for (const presence of presences) putPresence(draft, guildId, presence);
    const notFoundIds = Array.isArray(data.not_found) ? data.not_found : [];
    for (const id of notFoundIds) {
      if (typeof id !== 'string') continue;
      draft.setItem('members', guildId, id, undefined);
      draft.confirmMember(guildId, id, eventTimeMs);
    }
    return undefined;
  },
};

export const PRESENCE_REDUCERS: Record<string, Reducer> = {
  PRESENCE_UPDATE(draft, { data }) {
    const guildId = idAt(data, 'guild_id');
    const previous = draft.item('presences', guildId, userIdOf(data));
    putPresence(draft, guildId, { ...previous, ...data });
    return { previous };
  },
};
