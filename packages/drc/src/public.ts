export { type Cache, type CacheOptions, createCache } from './read/cache.ts';
export type { RestFallback } from './read/fetcher.ts';
export type { Permissions } from './read/permission-rules.ts';
export type { PageOptions } from './read/source.ts';
export type * from './types.ts';
