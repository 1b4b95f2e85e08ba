import { type CacheResource, GUILD_COLLECTIONS } from '@shardyard/protocol';

const WEEK_SECONDS = 604_800;

export type Json = Readonly<Record<string, unknown>>;

/** What the cache keeps, and for how long. */
export interface Policy {
  /** In seconds. A resource without one is not kept. */
  readonly ttls: Readonly<Partial<Record<CacheResource, number>>>;
  /** A resource without a list keeps every field. */
  readonly fields: Readonly<Partial<Record<CacheResource, readonly string[]>>>;
  readonly messagesPerChannel: number;
}

/** What names an object, or what the cache itself decides by. Permissions would be wrong without some of these. */
const ALWAYS_KEPT: Partial<Record<CacheResource, readonly string[]>> = {
  guilds: ['owner_id'],
  roles: ['permissions'],
  members: ['user', 'roles', 'communication_disabled_until'],
  presences: ['user'],
  'voice-states': ['user_id', 'channel_id'],
  messages: ['channel_id'],
  'stage-instances': ['channel_id'],
  'scheduled-events': ['channel_id'],
};

export function keptFields(policy: Policy, resource: CacheResource, value: Json): Json {
  const chosen = policy.fields[resource];
  if (!chosen) return value;
  const names = ['id', 'guild_id', ...(ALWAYS_KEPT[resource] ?? []), ...chosen];
  return Object.fromEntries(names.filter((name) => Object.hasOwn(value, name)).map((name) => [name, value[name]]));
}

/** The lists inside a guild payload. They have keys of their own or, like the sounds, are not kept up to date. */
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

export function bareGuild(guild: Json): Json {
  return Object.fromEntries(Object.entries(guild).filter(([name]) => !GUILD_LISTS.has(name)));
}

/** The shortest and the longest TTL, in seconds, of what lives as long as the bot is in a guild. */
export function renewedTtls({ ttls }: Policy): { readonly shortest: number; readonly longest: number } {
  const renewed = (['channels', 'guilds', 'unavailable-guilds', 'me', ...GUILD_COLLECTIONS] as const).flatMap(
    (resource) => ttls[resource] ?? [],
  );
  if (renewed.length === 0) renewed.push(WEEK_SECONDS);
  return { shortest: Math.min(...renewed), longest: Math.max(...renewed) };
}
