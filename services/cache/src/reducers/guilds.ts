import { isHidden, type Json, withoutGuildLists } from '@shardyard/drc';
import { GUILD_COLLECTIONS } from '@shardyard/protocol';
import type { Draft, Event, Reducer } from '../writer/draft.ts';
import { hasList, idAt, objectsAt } from '../writer/payload.ts';
import { dropChannel, putChannel } from './channels.ts';
import { replaceAll } from './collections.ts';
import { putMember, putPresence } from './members.ts';

const NOT_LOADED = 0;
/** The bot joined it during an outage. Handlers hear of the join once there is a guild to show them. */
const JOINING = -1;

const IN_EVERY_GUILD = [
  ['roles', 'roles'],
  ['emojis', 'emojis'],
  ['stickers', 'stickers'],
] as const;
const IN_GUILD_CREATE = [
  ...IN_EVERY_GUILD,
  ['voice-states', 'voice_states'],
  ['stage-instances', 'stage_instances'],
  ['scheduled-events', 'guild_scheduled_events'],
] as const;

const listOf = (data: Json, field: string): readonly Json[] => (hasList(data, field) ? objectsAt(data, field) : []);

export function purgeGuild(draft: Draft, guildId: string): void {
  for (const id of draft.channelIndex(guildId).keys()) dropChannel(draft, guildId, id);
  for (const collection of GUILD_COLLECTIONS) draft.empty(collection, guildId);
  draft.set('guilds', guildId, undefined);
  draft.setUnavailable(guildId, false);
  draft.setLoadedAt(guildId, undefined);
}

/** For a guild that the bot is in and that Discord has yet to deliver. */
export function awaitGuild(draft: Draft, guildId: string, at: number, ifUnknown: number = NOT_LOADED): void {
  if (draft.loadedAt(guildId) === undefined) draft.setLoadedAt(guildId, ifUnknown, at);
  draft.setUnavailable(guildId, true);
}

function beginOutage(draft: Draft, guildId: string, at: number, ifUnknown: number): Json | undefined {
  const previous = draft.get('guilds', guildId);
  if (previous) draft.set('guilds', guildId, { ...previous, unavailable: true });
  awaitGuild(draft, guildId, at, ifUnknown);
  return previous;
}

/** `isSuspect` means that events were missed, so that even what this payload says nothing of may be wrong. */
function load(draft: Draft, guildId: string, { data, at }: Event, isSuspect: boolean): void {
  const known = draft.channelIndex(guildId);
  if (draft.isGuess) return;
  const channels = new Map([...listOf(data, 'channels'), ...listOf(data, 'threads')].map((one) => [one.id, one]));
  for (const id of known.keys()) {
    const channel = channels.get(id);
    if (!channel) dropChannel(draft, guildId, id);
    else if (isSuspect || isHidden(channel)) draft.empty('messages', id);
  }
  for (const channel of channels.values()) putChannel(draft, guildId, channel);
  for (const [collection, field] of IN_GUILD_CREATE) replaceAll(draft, collection, guildId, listOf(data, field));

  const members = listOf(data, 'members');
  if (isSuspect || members.length >= Number(data.member_count)) draft.empty('members', guildId);
  for (const member of members) putMember(draft, guildId, member, at);
  draft.empty('presences', guildId);
  for (const presence of listOf(data, 'presences')) putPresence(draft, guildId, presence);

  draft.set('guilds', guildId, { ...withoutGuildLists(data), unavailable: undefined });
  draft.setUnavailable(guildId, false);
  draft.setLoadedAt(guildId, at, at);
}

export const GUILD_EVENTS: Record<string, Reducer> = {
  GUILD_CREATE(draft, event) {
    const { data, at } = event;
    const guildId = idAt(data, 'id');
    if (data.unavailable === true) return void beginOutage(draft, guildId, at, JOINING);
    const loadedAt = draft.loadedAt(guildId);
    const lostAt = draft.lostAt();
    load(draft, guildId, event, lostAt > 0 && (loadedAt ?? 0) <= lostAt);
    // Discord leaves `unavailable` out of a join, which still tells them apart when the cache has lost its books.
    const joined = loadedAt === JOINING || (loadedAt === undefined && data.unavailable !== false);
    return joined ? { joined } : {};
  },

  GUILD_UPDATE(draft, { data }) {
    const guildId = idAt(data, 'id');
    const previous = draft.get('guilds', guildId);
    draft.set('guilds', guildId, { ...previous, ...withoutGuildLists(data) });
    for (const [collection, field] of IN_EVERY_GUILD) {
      if (hasList(data, field)) replaceAll(draft, collection, guildId, objectsAt(data, field));
    }
    return { previous };
  },

  GUILD_DELETE(draft, { data, at }) {
    const guildId = idAt(data, 'id');
    if (data.unavailable === true) return { previous: beginOutage(draft, guildId, at, NOT_LOADED) };
    const previous = draft.get('guilds', guildId);
    purgeGuild(draft, guildId);
    return { previous };
  },
};
