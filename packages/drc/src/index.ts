// The published entry point is public.ts. This file also exports what only Shardyard's own code needs, such as the key
// names that the cache service writes to.
export {
  type Previous,
  type PreviousByEvent,
  parseAnnotation,
  parseStoredAnnotation,
  type StoredAnnotation,
} from './annotation.ts';
export { CacheKeys, padId } from './cache-keys.ts';
export {
  type IndexEntry,
  indexEntryOf,
  isActiveThread,
  isArchivedThread,
  isHidden,
  isThread,
  parentIdOf,
} from './channel-index.ts';
export { type Json, keptFields, type Policy, withoutGuildLists } from './policy.ts';
export * from './public.ts';
export { createEventCaches } from './read/cache.ts';
export type { MemberEvent } from './read/event-members.ts';
