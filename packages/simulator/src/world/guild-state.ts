import type {
  APIAuditLogEntry,
  APIBan,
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

/**
 * Any kind of channel or thread. It is one type instead of a union, so that a test can read a field without narrowing.
 */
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

/** A channel together with its guild. */
export interface ChannelLocation {
  readonly channel: Channel;
  /** The state of the channel's guild. It is `undefined` for a DM. */
  readonly state: GuildState | undefined;
}

/** The methods of `Map` that a guild's member list offers. The keys are user ids. */
export interface UserMap<V> {
  readonly size: number;
  get(userId: string): V | undefined;
  has(userId: string): boolean;
  set(userId: string, value: V): void;
  delete(userId: string): void;
  keys(): Iterable<string>;
  values(): Iterable<V>;
}

/** The complete state of one guild, including what the bot cannot see. */
export interface GuildState {
  readonly id: string;
  /** The guild's own fields, with its emojis and stickers. */
  guild: Omit<APIGuild, 'roles'>;
  readonly joinedAt: string;
  readonly botRoleId: string;
  unavailable: boolean;
  readonly roles: Map<string, APIRole>;
  readonly channels: Map<string, Channel>;
  /** Both active and archived threads. */
  readonly threads: Map<string, Channel>;
  /** By thread id, then user id. */
  readonly threadMembers: Map<string, Map<string, APIThreadMember>>;
  readonly members: UserMap<APIGuildMember>;
  /** By user id. */
  readonly bans: Map<string, APIBan>;
  /** The latest entries, oldest first. */
  readonly auditLog: APIAuditLogEntry[];
  /** The presences of the members who are not offline. */
  readonly presences: Map<string, GatewayPresenceUpdate>;
  readonly voiceStates: Map<string, APIVoiceState>;
  readonly stageInstances: Map<string, APIStageInstance>;
  readonly scheduledEvents: Map<string, APIGuildScheduledEvent>;
  /** The ids of the subscribed users, by scheduled event id. */
  readonly subscribers: Map<string, Set<string>>;
  /** The status and start time of each voice channel, by channel id. Discord's channel object does not have them. */
  readonly voiceInfo: Map<string, { status?: string | null; voice_start_time?: number | null }>;
}
