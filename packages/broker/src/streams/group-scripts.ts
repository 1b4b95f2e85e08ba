// The scripts that `GroupReader` runs. The header of each .lua file lists its keys and arguments.
import { defineCombinedScript, defineScript, type Script } from '@shardyard/redis';
import { LUA_CONSTANTS } from '../lua-constants.ts';
import type { BatchReply } from './batch-reply.ts';

export type GroupReadHeader = [
  /** The last id that the script looked at, whether or not the group wants that entry. */
  lastId: string,
  /** The highest `lastId` of all this holder's reads. */
  highestId: string,
  hasMore: 0 | 1,
  /** `GroupBatch` describes this value and the next two. */
  lost: number,
  lostUnfinished: number,
  readAt: number,
  /** How many entries the group had pending before this read. It is 0 if the script did not count them. */
  pendingBefore: number,
];

type OrphansReply = [keepingInstanceCount: number, idsAndAttempts: (string | number)[]];

export const groupReadScript: Script<BatchReply | null> = defineCombinedScript(
  new URL('../lua/group-read.lua', import.meta.url),
  LUA_CONSTANTS,
);

export const returnUnstartedScript: Script<1 | null> = defineScript(
  new URL('../lua/group-return-unstarted.lua', import.meta.url),
);

export const keepRunningScript: Script<1 | null> = defineScript(
  new URL('../lua/group-keep-running.lua', import.meta.url),
);

export const listOrphansScript: Script<OrphansReply | null> = defineScript(
  new URL('../lua/group-list-orphans.lua', import.meta.url),
  LUA_CONSTANTS,
);

export const claimScript: Script<1 | null> = defineScript(new URL('../lua/group-claim.lua', import.meta.url));

export const acknowledgeScript: Script<number> = defineCombinedScript(
  new URL('../lua/group-acknowledge.lua', import.meta.url),
);
