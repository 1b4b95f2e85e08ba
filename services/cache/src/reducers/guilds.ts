// Reducers for guilds.
import { isHidden, type Json, withoutGuildLists } from '@shardyard/drc';
import { GUILD_COLLECTIONS } from '@shardyard/protocol';
import type { Draft } from '../writer/draft.ts';
import { dropChannel, putChannel, saveRemovedChannel } from './channels.ts';
import { replaceAll } from './collections.ts';
import { putMember, putPresence } from './members.ts';
import { hasValueAt, idAt, objectsAt } from './payload.ts';
import type { CacheEvent, Reducer } from './reducer.ts';

/** Stored as the load time of a guild that Discord has not sent yet. */
const NOT_LOADED = 0;
/**
 * Stored as the load time of a guild that the bot joined during an outage. Handlers see the join when the guild
 * arrives.
 */
const JOINING = -1;

/** Each pair is a collection and the payload field that lists its items. */
const LISTS_IN_EVERY_GUILD = [
  ['roles', 'roles'],
  ['emojis', 'emojis'],
  ['stickers', 'stickers'],
] as const;
const LISTS_IN_GUILD_CREATE = [
  ...LISTS_IN_EVERY_GUILD,
  ['voice-states', 'voice_states'],
  ['stage-instances', 'stage_instances'],
  ['scheduled-events', 'guild_scheduled_events'],
] as const;

const listOf = (data: Json, field: string): readonly Json[] => (hasValueAt(data, field) ? objectsAt(data, field) : []);

/** Removes everything that is cached of a guild, except its users. */
export function purgeGuild(draft: Draft, guildId: string): void {
  for (const id of draft.channelIndex(guildId).keys()) dropChannel(draft, guildId, id);
  for (const collection of GUILD_COLLECTIONS) draft.clear(collection, guildId);
  draft.set('guilds', guildId, undefined);
  draft.setUnavailable(guildId, false);
  draft.setLoadedAt(guildId, undefined);
}

/** Saves in the annotation what a GUILD_CREATE of this guild would list. */
function saveGuildLists(draft: Draft, guildId: string): void {
  // Channels come before threads, so that the limit on saved objects leaves out only threads.
  const channels = [...draft.channelIndex(guildId)].sort(([, a], [, b]) => a.length - b.length);
  for (const [id, entry] of channels) saveRemovedChannel(draft, id, entry);
  for (const [collection] of LISTS_IN_GUILD_CREATE) {
    for (const item of draft.items(collection, guildId)) draft.saveRemoved(collection, item);
  }
  // A guild can have too many members for an annotation. Libraries need the bot itself and those in voice channels.
  const voiceUserIds = draft.items('voice-states', guildId).map((voiceState) => voiceState.user_id);
  for (const userId of new Set([draft.me()?.id, ...voiceUserIds])) {
    if (typeof userId === 'string') draft.saveRemoved('members', draft.item('members', guildId, userId));
  }
}

/** Records a guild that the bot is in, but that Discord has not sent yet. */
export function expectGuild(
  draft: Draft,
  guildId: string,
  eventTimeMs: number,
  loadedAtIfNew: number = NOT_LOADED,
): void {
  if (draft.loadedAt(guildId) === undefined) draft.setLoadedAt(guildId, loadedAtIfNew, eventTimeMs);
  draft.setUnavailable(guildId, true);
}

function beginOutage(draft: Draft, guildId: string, eventTimeMs: number, loadedAtIfNew: number): Json | undefined {
  const previous = draft.get('guilds', guildId);
  if (previous) draft.set('guilds', guildId, { ...previous, unavailable: true });
  expectGuild(draft, guildId, eventTimeMs, loadedAtIfNew);
  return previous;
}

/**
 * Stores a whole guild. If events were missed, cached members and messages may be out of date, so they are removed.
 * https://discord.com/developers/docs/events/gateway-events#guild-create
 */
function loadGuild(draft: Draft, guildId: string, { data, eventTimeMs }: CacheEvent, hasMissedEvents: boolean): void {
  const cachedChannels = draft.channelIndex(guildId);
  // If the draft still lacks values from Redis, this reducer will run again. So the work below can wait.
  if (draft.isProvisional) return;
  const channels = new Map(
    [...listOf(data, 'channels'), ...listOf(data, 'threads')].map((channel) => [channel.id, channel]),
  );
  for (const id of cachedChannels.keys()) {
    const channel = channels.get(id);
    if (!channel) dropChannel(draft, guildId, id);
    else if (hasMissedEvents || isHidden(channel)) draft.clear('messages', id);
  }
  for (const channel of channels.values()) putChannel(draft, guildId, channel);
  for (const [collection, field] of LISTS_IN_GUILD_CREATE) replaceAll(draft, collection, guildId, listOf(data, field));

  const members = listOf(data, 'members');
  const listsAllMembers = members.length >= Number(data.member_count);
  if (hasMissedEvents || listsAllMembers) draft.clear('members', guildId);
  for (const member of members) putMember(draft, guildId, member, eventTimeMs);
  draft.clear('presences', guildId);
  for (const presence of listOf(data, 'presences')) putPresence(draft, guildId, presence);

  draft.set('guilds', guildId, { ...withoutGuildLists(data), unavailable: undefined });
  draft.setUnavailable(guildId, false);
  draft.setLoadedAt(guildId, eventTimeMs, eventTimeMs);
}

export const GUILD_REDUCERS: Record<string, Reducer> = {
  GUILD_CREATE(draft, event) {
    const { data, eventTimeMs } = event;
    const guildId = idAt(data, 'id');
    if (data.unavailable === true) {
      const isNew = draft.loadedAt(guildId) === undefined;
      draft.saveRemoved('guilds', beginOutage(draft, guildId, eventTimeMs, JOINING));
      return isNew ? { load: 'joining' } : {};
    }
    const loadedAt = draft.loadedAt(guildId);
    const lostAt = draft.lostAt();
    const hasMissedEvents = lostAt > 0 && (loadedAt ?? NOT_LOADED) <= lostAt;
    loadGuild(draft, guildId, event, hasMissedEvents);
    // Discord omits `unavailable` when the bot joins a guild, and sends false when it loads one. So a load is not
    // mistaken for a join, even if Redis has lost the guild's load time.
    const joined = loadedAt === JOINING || (loadedAt === undefined && data.unavailable !== false);
    if (joined) return { joined };
    return (loadedAt ?? NOT_LOADED) > NOT_LOADED ? { load: 'reload' } : {};
  },

  GUILD_UPDATE(draft, { data }) {
    const guildId = idAt(data, 'id');
    const previous = draft.get('guilds', guildId);
    draft.set('guilds', guildId, { ...previous, ...withoutGuildLists(data) });
    for (const [collection, field] of LISTS_IN_EVERY_GUILD) {
      if (hasValueAt(data, field)) replaceAll(draft, collection, guildId, objectsAt(data, field));
    }
    return { previous };
  },

  GUILD_DELETE(draft, { data, eventTimeMs }) {
    const guildId = idAt(data, 'id');
    if (data.unavailable === true) return { previous: beginOutage(draft, guildId, eventTimeMs, NOT_LOADED) };
    const previous = draft.get('guilds', guildId);
    saveGuildLists(draft, guildId);
    purgeGuild(draft, guildId);
    // This event tells of the leave, so an earlier record must not tell of it a second time.
    draft.setUnlistedAt(guildId, undefined);
    return { previous };
  },
};
