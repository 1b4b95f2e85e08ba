export { Appender } from './appends/appender.ts';
export { MAX_LAG_MS, ROUND_MS } from './appends/overlap-step.ts';
export { EventClass, type OutgoingEvent } from './appends/record.ts';
export { MAX_OVERLAP_BYTES, type ReleaseResult, ReshardOverlap, type RoundResult } from './appends/reshard-overlap.ts';
export { ShardWriter, type StoredPosition } from './appends/shard-writer.ts';
export { Broker, type BrokerOptions } from './broker.ts';
export type { BrokerDeps } from './deps.ts';
export { FencedError } from './fenced-error.ts';
export { BrokerKeys, CACHE_GROUP, STREAM_KINDS } from './keys.ts';
export { checkPartitionCount, PartitionCountError } from './partition-count.ts';
export { readBacklog } from './streams/backlog.ts';
export { type CacheBatch, CacheReader } from './streams/cache-reader.ts';
export {
  type CursorBatch,
  type CursorEntry,
  isBeforeCursor,
  lowestCursor,
  moveGroupTo,
  readEndCursor,
  readFromCursor,
  type StreamCursor,
  skipEntriesBefore,
  timeOfEntry,
} from './streams/cursors.ts';
export type { AnnotatedEntry, StreamAddress } from './streams/entry.ts';
export {
  type Delivery,
  type GroupBatch,
  GroupReader,
  type GroupReaderOptions,
  type PendingEntry,
} from './streams/group-reader.ts';
export { readAfter, readByIds } from './streams/plain-reads.ts';
export type { ReadyGuildList } from './streams/ready-guild-list.ts';
export { trimStreams } from './streams/trim.ts';
export { channelsOfStream } from './streams/wake-ups.ts';
