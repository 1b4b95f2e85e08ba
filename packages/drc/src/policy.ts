import type { CacheResource } from '@shardyard/protocol';

/** A parsed JSON object whose fields have not been checked. */
export type Json = Readonly<Record<string, unknown>>;

/** What the cache keeps, and for how long. It is stored in Redis as JSON, so its field names must not change. */
export interface Policy {
  /** Each resource's TTL, in seconds. A resource without a TTL is not cached. */
  readonly ttls: Readonly<Partial<Record<CacheResource, number>>>;
  /** The fields to keep of each resource. A resource without a list keeps every field. */
  readonly fields: Readonly<Partial<Record<CacheResource, readonly string[]>>>;
  readonly messagesPerChannel: number;
  /** How long the news of a member is kept. */
  readonly memberMaxAgeMs?: number;
  /** Whether a member without such news is a miss. It is true when no intent keeps members true. */
  readonly membersAge?: boolean;
}

/** Fields that every policy keeps. Each identifies its object, or is needed by a reducer or a permission rule. */
const ALWAYS_KEPT: Partial<Record<CacheResource, readonly string[]>> = {
  guilds: ['owner_id'],
  roles: ['permissions', 'position'],
  members: ['user', 'roles', 'communication_disabled_until'],
  presences: ['user'],
  'voice-states': ['user_id', 'channel_id'],
  messages: ['channel_id'],
  'stage-instances': ['channel_id'],
  'scheduled-events': ['channel_id'],
};

/** Returns the value with only the fields that the policy keeps. */
export function keptFields(policy: Policy, resource: CacheResource, value: Json): Json {
  const chosen = policy.fields[resource];
  if (!chosen) return value;
  const names = ['id', 'guild_id', ...(ALWAYS_KEPT[resource] ?? []), ...chosen];
  return Object.fromEntries(names.filter((name) => Object.hasOwn(value, name)).map((name) => [name, value[name]]));
}

/** The lists inside a guild payload. They are stored under other keys, but soundboard sounds are not cached at all. */
const GUILD_LISTS: ReadonlySet<string> = new Set([
  'roles',
  'emojis',
  'stickers',
  'members',
  'channels',
  'threads',
  'presences',
  'voice_states',
  'stage_instances',
  'guild_scheduled_events',
  'soundboard_sounds',
]);

/** Returns the part of a guild payload that is stored in the guild's own key. */
export function withoutGuildLists(guild: Json): Json {
  return Object.fromEntries(Object.entries(guild).filter(([name]) => !GUILD_LISTS.has(name)));
}
