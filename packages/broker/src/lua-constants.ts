import { MAX_EVENT_BYTES } from '@shardyard/protocol';
import { type ScriptConstants, SHARD_CHANNEL_SUFFIX } from '@shardyard/redis';
import { AppendResult } from './appends/append-result.ts';
import { DigestPrefix, LoggedSet } from './appends/event-log.ts';
import { OverlapStep } from './appends/overlap-step.ts';
import { EventClass, RECORD_FORMAT } from './appends/record.ts';
import {
  ANNOTATION_FIELD,
  CACHE_GROUP,
  CACHE_TYPES_FIELD,
  FINISHING_CONSUMER_PREFIX,
  POSITION_FIELD_PREFIX,
  RESUME_STATE_FIELD_PREFIX,
} from './keys.ts';
import { MAX_GUILD_LISTS, MAX_IDS_PER_CALL, MAX_READ_BYTES, MAX_READ_ENTRIES, MAX_REMOVED_PER_CALL } from './limits.ts';
import { REPLAYED_FIELD } from './streams/entry.ts';

/**
 * The values that the scripts in lua/ read as `constants.NAME`. They are written into a script's text when it is
 * defined, so a script pays nothing for those that it does not use.
 *
 * Every script except append.lua has the flag `allow-oom`. Reading and trimming are what frees memory, so they must
 * work while Redis is full.
 */
export const LUA_CONSTANTS: ScriptConstants = {
  ANNOTATION_FIELD,
  CACHE_GROUP,
  CACHE_TYPES_FIELD,
  FINISHING_CONSUMER_PREFIX,
  POSITION_FIELD_PREFIX,
  RECORD_FORMAT,
  REPLAYED_FIELD,
  RESUME_STATE_FIELD_PREFIX,
  SHARD_CHANNEL_SUFFIX,

  MAX_EVENT_BYTES,
  MAX_GUILD_LISTS,
  MAX_IDS_PER_CALL,
  MAX_READ_BYTES,
  MAX_READ_ENTRIES,
  MAX_REMOVED_PER_CALL,

  CLASS_INTERACTION: EventClass.interaction,
  CLASS_ANSWER: EventClass.answer,
  CLASS_SESSION: EventClass.session,
  CLASS_GUILD_LIST: EventClass.guildList,

  RESULT_STORED: AppendResult.stored,
  RESULT_FENCED: AppendResult.fenced,
  RESULT_BEHIND: AppendResult.behind,
  RESULT_RETIRED: AppendResult.retired,

  STEP_WARM: OverlapStep.warm,
  STEP_COMPARING: OverlapStep.comparing,
  STEP_ROUND: OverlapStep.round,
  STEP_SWITCHED: OverlapStep.switched,
  LOGGED_OLD: LoggedSet.old,
  LOGGED_NEW: LoggedSet.new,
  DIGEST_INTERACTION: DigestPrefix.interaction,
  DIGEST_MESSAGE: DigestPrefix.message,
};
