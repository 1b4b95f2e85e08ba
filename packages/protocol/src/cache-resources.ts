/** The kinds of object that the cache can keep. These names are part of its keys, and of CACHE_TTLS and CACHE_FIELDS. */
export type CacheResource = SingleResource | Collection | 'unavailable-guilds' | 'me';

/** Each object has a key of its own, which holds its JSON. */
export type SingleResource = 'channels' | 'guilds' | 'users';

/** Each guild has one Redis hash for each of these kinds. The hash maps an object's id to its JSON. */
export const GUILD_COLLECTIONS = [
  'roles',
  'members',
  'presences',
  'voice-states',
  'emojis',
  'stickers',
  'stage-instances',
  'scheduled-events',
] as const;

/** Objects that are kept in a hash. Messages have one hash for each channel. */
export type Collection = (typeof GUILD_COLLECTIONS)[number] | 'messages';
