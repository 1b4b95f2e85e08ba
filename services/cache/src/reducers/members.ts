import type { Json, StoredAnnotation } from '@shardyard/drc';
import type { Draft, Event, Reducer } from '../writer/draft.ts';
import { hasList, idAt, idsAt, isObject, objectAt, objectsAt, optionalIdAt, userIdOf } from '../writer/payload.ts';

function isSame(a: unknown, b: unknown): boolean {
  if (typeof a !== 'object' || typeof b !== 'object' || a === null || b === null) return a === b;
  const names = Object.keys(a);
  if (Array.isArray(a) !== Array.isArray(b) || names.length !== Object.keys(b).length) return false;
  return names.every((name) => isSame((a as Json)[name], (b as Json)[name]));
}

/** For a payload that holds the whole member. */
export function putMember(draft: Draft, guildId: string, member: Json, at: number): void {
  const userId = userIdOf(member);
  const roles = hasList(member, 'roles') ? idsAt(member, 'roles') : [];
  draft.setItem('members', guildId, userId, { ...member, roles, guild_id: guildId });
  draft.setUser(userId, objectAt(member, 'user'), at);
}

/** For a payload that may leave fields out. Most repeat what is cached, and cost no write. Returns what it replaced. */
export function mergeMember(draft: Draft, guildId: string, fields: Json, user: Json, at: number): Json | undefined {
  const userId = idAt(user, 'id');
  const previous = draft.item('members', guildId, userId);
  if (draft.isGuess) return previous;
  let isKnown = previous !== undefined && isSame(user, previous.user);
  draft.setUser(userId, user, at, isKnown);
  if (fields.roles !== undefined) idsAt(fields, 'roles');
  else if (!previous) return undefined;
  const news = draft.kept('members', fields);
  for (const name in news) isKnown &&= name === 'user' || isSame(news[name], previous?.[name]);
  if (!isKnown) draft.setItem('members', guildId, userId, { ...previous, ...fields, user, guild_id: guildId });
  return previous;
}

/** Takes the member that rides along with an event. A guest in a voice channel has never joined. */
export function noticeMember(draft: Draft, { data, at }: Event): void {
  const { member } = data;
  const guildId = optionalIdAt(data, 'guild_id');
  if (guildId === undefined || !isObject(member) || !isObject(member.user) || member.joined_at === null) return;
  mergeMember(draft, guildId, member, member.user, at);
}

export function putPresence(draft: Draft, guildId: string, presence: Json): void {
  if (!draft.keeps('presences')) return;
  const value = presence.status === 'offline' ? undefined : { ...presence, guild_id: guildId };
  draft.setItem('presences', guildId, userIdOf(presence), value);
}

function countMembers(draft: Draft, guildId: string, step: number, { noted }: Event): StoredAnnotation['outcome'] {
  const guild = draft.get('guilds', guildId);
  if (typeof guild?.member_count !== 'number') return undefined;
  const outcome = noted ? noted.outcome : { member_count: Math.max(0, guild.member_count + step) };
  if (outcome && outcome.member_count !== guild.member_count) draft.set('guilds', guildId, { ...guild, ...outcome });
  return outcome;
}

function setMe(draft: Draft, user: Json, at: number): void {
  draft.setUser(idAt(user, 'id'), user, at);
  draft.setMe(user);
}

export const MEMBER_EVENTS: Record<string, Reducer> = {
  READY: (draft, { data, at }) => void setMe(draft, objectAt(data, 'user'), at),

  USER_UPDATE(draft, { data, at }) {
    const previous = draft.me();
    setMe(draft, { ...previous, ...data }, at);
    return { previous };
  },

  GUILD_MEMBER_ADD(draft, event) {
    const { data, at } = event;
    const guildId = idAt(data, 'guild_id');
    const userId = userIdOf(data);
    const known = draft.item('members', guildId, userId);
    // Discord may repeat this for someone who is a member already.
    const isRepeat = known !== undefined && (known.joined_at ?? data.joined_at) === data.joined_at;
    putMember(draft, guildId, data, at);
    draft.setJustLeft(guildId, userId, false);
    return { outcome: countMembers(draft, guildId, isRepeat ? 0 : 1, event) };
  },

  GUILD_MEMBER_UPDATE: (draft, { data, at }) => ({
    previous: mergeMember(draft, idAt(data, 'guild_id'), data, objectAt(data, 'user'), at),
  }),

  GUILD_MEMBER_REMOVE(draft, event) {
    const guildId = idAt(event.data, 'guild_id');
    const userId = userIdOf(event.data);
    const previous = draft.item('members', guildId, userId);
    const isRepeat = draft.hasJustLeft(guildId, userId) && !previous;
    // The user's own key stays, since they may be in other guilds.
    for (const collection of ['members', 'presences', 'voice-states'] as const) {
      draft.setItem(collection, guildId, userId, undefined);
    }
    draft.setJustLeft(guildId, userId, true);
    return { previous, outcome: countMembers(draft, guildId, isRepeat ? 0 : -1, event) };
  },

  GUILD_MEMBERS_CHUNK(draft, { data, at }) {
    const guildId = idAt(data, 'guild_id');
    if (draft.isGuess) return undefined;
    for (const member of objectsAt(data, 'members')) putMember(draft, guildId, member, at);
    for (const one of hasList(data, 'presences') ? objectsAt(data, 'presences') : []) putPresence(draft, guildId, one);
    for (const id of Array.isArray(data.not_found) ? data.not_found : []) {
      if (typeof id === 'string') draft.setItem('members', guildId, id, undefined);
    }
    return undefined;
  },
};

export const PRESENCE_EVENTS: Record<string, Reducer> = {
  PRESENCE_UPDATE(draft, { data }) {
    const guildId = idAt(data, 'guild_id');
    const previous = draft.item('presences', guildId, userIdOf(data));
    putPresence(draft, guildId, { ...previous, ...data });
    return { previous };
  },
};
