export { type Cache, createCache } from './read/cache.ts';
export type { Permissions } from './read/permission-rules.ts';
export type * from './types.ts';
