import type {
  APIGuild,
  APIGuildMember,
  APIGuildScheduledEvent,
  APIOverwrite,
  APIRole,
  APIStageInstance,
  APIThreadMember,
  APIThreadMetadata,
  APIVoiceState,
  GatewayPresenceUpdate,
} from 'discord-api-types/v10';

/** Any kind of channel or thread, flat, so that a test can read a field without narrowing. */
export interface Channel {
  id: string;
  type: number;
  guild_id?: string;
  name?: string;
  position?: number;
  parent_id?: string | null;
  flags?: number;
  topic?: string | null;
  permission_overwrites?: APIOverwrite[];
  last_message_id?: string | null;
  last_pin_timestamp?: string | null;
  thread_metadata?: APIThreadMetadata;
  member_count?: number;
  [field: string]: unknown;
}

/** The part of `Map` that members and presences offer. */
export interface Roster<V> {
  readonly size: number;
  get(userId: string): V | undefined;
  has(userId: string): boolean;
  set(userId: string, value: V): void;
  delete(userId: string): void;
  keys(): Iterable<string>;
  values(): Iterable<V>;
}

/** The truth about one guild, including what the bot cannot see. */
export interface GuildState {
  readonly id: string;
  /** The guild's own fields, with its emojis and stickers. */
  guild: Omit<APIGuild, 'roles'>;
  readonly joinedAt: string;
  readonly botRoleId: string;
  unavailable: boolean;
  readonly roles: Map<string, APIRole>;
  readonly channels: Map<string, Channel>;
  /** Active and archived. */
  readonly threads: Map<string, Channel>;
  /** By thread id, then user id. */
  readonly threadMembers: Map<string, Map<string, APIThreadMember>>;
  readonly members: Roster<APIGuildMember>;
  /** Those who are not offline. */
  readonly presences: Map<string, GatewayPresenceUpdate>;
  readonly voiceStates: Map<string, APIVoiceState>;
  readonly stageInstances: Map<string, APIStageInstance>;
  readonly scheduledEvents: Map<string, APIGuildScheduledEvent>;
  /** By scheduled event id. */
  readonly subscribers: Map<string, Set<string>>;
  /** By channel id. These two values are not on the channel object. */
  readonly voiceInfo: Map<string, { status?: string | null; voice_start_time?: number | null }>;
}
