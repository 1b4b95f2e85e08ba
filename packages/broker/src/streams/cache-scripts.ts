// The scripts that `CacheReader` runs. The header of each .lua file lists its keys and arguments.
import { defineCombinedScript, defineScript, type Script } from '@shardyard/redis';
import { LUA_CONSTANTS } from '../lua-constants.ts';
import type { BatchReply } from './batch-reply.ts';

export type CacheReadHeader = [
  /** The last id that the script looked at, whether or not the cache wants that entry. */
  lastId: string,
  /** How many entries had been added to the stream up to `lastId`. */
  entriesRead: number,
  hasMore: 0 | 1,
  /** How many entries have ever been trimmed before the cache read them. */
  lostTotal: number,
  /** How many of these losses the cache was told about in batches that it has committed. */
  lostReported: number,
  /** The stored text of a READY guild list, or ''. */
  guildListText: string,
];

export const cacheReadScript: Script<BatchReply | null> = defineCombinedScript(
  new URL('../lua/cache-read.lua', import.meta.url),
  LUA_CONSTANTS,
);

export const annotateScript: Script<0 | 1> = defineCombinedScript(
  new URL('../lua/cache-annotate.lua', import.meta.url),
  LUA_CONSTANTS,
);

export const commitScript: Script<0 | 1> = defineCombinedScript(
  new URL('../lua/cache-commit.lua', import.meta.url),
  LUA_CONSTANTS,
);

export const hasCursorScript: Script<0 | 1> = defineScript(
  new URL('../lua/cache-has-cursor.lua', import.meta.url),
  LUA_CONSTANTS,
);
