// An annotation is JSON that the cache service saves beside a stream entry, before it applies the entry. Handlers get
// `previous` and `joined` from it.
import type { CacheResource } from '@shardyard/protocol';
import type { Json } from './policy.ts';
import type * as Cached from './types.ts';

/** The type of the cached value that each update or delete event replaces. */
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
  /** Only the deleted messages that were cached. */
  MESSAGE_DELETE_BULK: Cached.CachedMessage[];
  STAGE_INSTANCE_UPDATE: Cached.CachedStageInstance;
  STAGE_INSTANCE_DELETE: Cached.CachedStageInstance;
  GUILD_SCHEDULED_EVENT_UPDATE: Cached.CachedScheduledEvent;
  GUILD_SCHEDULED_EVENT_DELETE: Cached.CachedScheduledEvent;
}

/** The value before the event. It is undefined if the event replaces nothing, or if the value was not cached. */
export type Previous<Event extends string> = Event extends keyof PreviousByEvent
  ? PreviousByEvent[Event] | undefined
  : undefined;

/** The part of an annotation that handlers see. */
export interface Annotation<Event extends string = string> {
  readonly previous: Previous<Event>;
  /**
   * Whether this GUILD_CREATE means that the bot was just added to the guild. It is false when Discord sends a guild
   * that the bot was already in, at start-up or after an outage.
   */
  readonly joined: boolean;
}

/**
 * An annotation as it is stored, so its field names must not change. If an entry is applied twice, the annotation
 * from the first time is kept.
 */
export interface StoredAnnotation {
  readonly previous?: unknown;
  readonly joined?: true;
  /**
   * The resulting field values, for an event that changes a count, such as a new reaction. If the entry is applied
   * again, the cache writes these values, so that nothing is counted twice.
   */
  readonly outcome?: Readonly<Record<string, unknown>>;
  /**
   * The channels that this entry removed. After a crash the batch is applied again, and its earlier entries may recreate
   * them. The guild's list of channels may no longer name them, because the first run cleared it. So they are saved here.
   */
  readonly dropped?: readonly (readonly [guildId: string, channelId: string])[];
  /**
   * The objects that the event removed or overwrote and that are not in `previous`, such as a deleted guild's roles. The
   * gateway proxy uses this field and the next two to give a bot its guilds as they were before the event.
   */
  readonly removed?: Readonly<Partial<Record<CacheResource, readonly Json[]>>>;
  /** The guild's member count before a member joined or left. */
  readonly previousMemberCount?: number;
  /** For a GUILD_CREATE: `joining` if the bot joined during an outage, and `reload` if the guild had loaded before. */
  readonly load?: 'joining' | 'reload';
}

/** `text` is '' for an entry that has no annotation. */
export function parseStoredAnnotation(text: string): StoredAnnotation {
  if (text === '') return {};
  try {
    return (JSON.parse(text) as StoredAnnotation | null) ?? {};
  } catch {
    // Only another program can have stored text that is not JSON. The event is still handled, without an annotation.
    return {};
  }
}

/** Reads an entry's annotation for a handler. The event's name is used only to choose the type of `previous`. */
export function parseAnnotation<Event extends string>(_event: Event, text: string): Annotation<Event> {
  const { previous, joined } = parseStoredAnnotation(text);
  return { previous: previous as Previous<Event>, joined: joined === true };
}
