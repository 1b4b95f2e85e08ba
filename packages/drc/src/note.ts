import type * as Cached from './types.ts';

/** What each update or delete replaces. */
export interface PreviousByEvent {
  GUILD_UPDATE: Cached.CachedGuild;
  GUILD_DELETE: Cached.CachedGuild;
  CHANNEL_UPDATE: Cached.CachedChannel;
  CHANNEL_DELETE: Cached.CachedChannel;
  THREAD_UPDATE: Cached.CachedThread;
  THREAD_DELETE: Cached.CachedThread;
  GUILD_ROLE_UPDATE: Cached.CachedRole;
  GUILD_ROLE_DELETE: Cached.CachedRole;
  GUILD_MEMBER_UPDATE: Cached.CachedMember;
  GUILD_MEMBER_REMOVE: Cached.CachedMember;
  GUILD_EMOJIS_UPDATE: Cached.CachedEmoji[];
  GUILD_STICKERS_UPDATE: Cached.CachedSticker[];
  USER_UPDATE: Cached.CachedUser;
  PRESENCE_UPDATE: Cached.CachedPresence;
  VOICE_STATE_UPDATE: Cached.CachedVoiceState;
  MESSAGE_UPDATE: Cached.CachedMessage;
  MESSAGE_DELETE: Cached.CachedMessage;
  /** Those of the messages that were cached. */
  MESSAGE_DELETE_BULK: Cached.CachedMessage[];
  STAGE_INSTANCE_UPDATE: Cached.CachedStageInstance;
  STAGE_INSTANCE_DELETE: Cached.CachedStageInstance;
  GUILD_SCHEDULED_EVENT_UPDATE: Cached.CachedScheduledEvent;
  GUILD_SCHEDULED_EVENT_DELETE: Cached.CachedScheduledEvent;
}

/** Undefined if the event replaces nothing, or if what it replaces was not cached. */
export type Previous<Event extends string> = Event extends keyof PreviousByEvent
  ? PreviousByEvent[Event] | undefined
  : undefined;

export interface EventNote<Event extends string = string> {
  readonly previous: Previous<Event>;
  /** Whether this GUILD_CREATE is the bot being added, rather than a load or a recovery. */
  readonly joined: boolean;
}

/** What the cache saves beside an entry, as JSON. The first one saved stands. */
export interface StoredNote {
  readonly previous?: unknown;
  readonly joined?: true;
  /** The fields that an event such as "one more reaction" came to, so that reading it again counts nothing twice. */
  readonly outcome?: Readonly<Record<string, unknown>>;
  /** The channels that it removed. Reading it again must remove what earlier events put back, with no index to go by. */
  readonly dropped?: readonly (readonly [guildId: string, channelId: string])[];
}

/** An entry without a note gives ''. */
export function readStoredNote(text: string): StoredNote {
  try {
    return (text === '' ? undefined : (JSON.parse(text) as StoredNote | null)) ?? {};
  } catch {
    // Only another writer can have left this, and the event is still worth handling.
    return {};
  }
}

/** The event's name only picks the type. */
export function parseAnnotation<Event extends string>(_event: Event, text: string): EventNote<Event> {
  const { previous, joined } = readStoredNote(text);
  return { previous: previous as Previous<Event>, joined: joined === true };
}
