import { defineScript } from '@shardyard/redis';
import type { Broker } from '../broker.ts';
import { STREAM_KINDS } from '../keys.ts';
import { MAX_REMOVED_PER_CALL } from '../limits.ts';
import { LUA_CONSTANTS } from '../lua-constants.ts';
import type { StreamAddress } from './entry.ts';

export interface TrimOptions {
  /** The maximum number of entries in all streams together. */
  readonly maxEvents: number;
  /** The maximum memory of all streams together, as Redis measures it. */
  readonly maxBytes?: number;
  /** While there is room, acknowledged entries stay until they are this old, for a group that starts a little later. */
  readonly keepMs?: number;
}

/**
 * What to remove from each stream. Without `maxLength`, only acknowledged entries older than `keepMs` are removed.
 * With `maxLength`, the stream is shortened to that length, even if unread entries are lost.
 */
interface TrimRule {
  readonly keepMs: number;
  readonly maxLength?: number;
}

type TrimReply = [length: number, removedCount: number, groupsAndLostCounts: (string | number)[], bytes: number];

interface StreamSize {
  readonly stream: StreamAddress;
  readonly length: number;
  readonly bytes: number;
}

const trimScript = defineScript<TrimReply>(new URL('../lua/trim.lua', import.meta.url), LUA_CONSTANTS);

const DEFAULT_KEEP_MS = 15_000;
const NO_MAX_LENGTH = -1;
/** If the streams are still too large after this many cuts, the next trim continues. */
const MAX_BYTE_CUTS = 32;

const sum = (numbers: readonly number[]): number => numbers.reduce((total, number) => total + number, 0);

/**
 * Returns the highest limit on a single stream's length that brings the total down to `maxTotal`. So only the longest
 * streams are cut. Returns infinity if the total is low enough already.
 */
export function fairMaxLength(lengths: readonly number[], maxTotal: number): number {
  let room = maxTotal;
  for (const [index, length] of lengths.toSorted((a, b) => a - b).entries()) {
    const equalShare = Math.floor(room / (lengths.length - index));
    if (length > equalShare) return Math.max(1, equalShare);
    room -= length;
  }
  return Number.POSITIVE_INFINITY;
}

/** Returns the stream's new size. `setting` names the limit in the reason of a loss. */
async function trimStream(
  broker: Broker,
  stream: StreamAddress,
  rule: TrimRule,
  setting = 'BROKER_MAX_EVENTS',
): Promise<StreamSize> {
  const { kind, partition } = stream;
  const { keys, redis, losses } = broker;
  const scriptKeys = [keys.stream(kind, partition), keys.readers(kind, partition), keys.annotations(partition)];
  const args = [kind, rule.keepMs, rule.maxLength ?? NO_MAX_LENGTH];
  while (true) {
    const [length, removedCount, groupsAndLostCounts, bytes] = await trimScript(redis, scriptKeys, args);
    for (let index = 0; index < groupsAndLostCounts.length; index += 2) {
      const [group, lostCount] = groupsAndLostCounts.slice(index, index + 2);
      losses.record(
        'broker-overflow',
        Number(lostCount),
        `The broker is full and dropped ${kind} that group "${group}" had not read. ` +
          `Start or scale that consumer, or raise ${setting}.`,
      );
    }
    // Redis removes whole blocks of entries, so a call that stopped at the limit may have removed somewhat fewer.
    const mayHaveReachedLimit = removedCount >= MAX_REMOVED_PER_CALL / 2;
    if (!mayHaveReachedLimit) return { stream, length, bytes };
  }
}

const lengthsOf = (sizes: readonly StreamSize[]): number[] => sizes.map(({ length }) => length);
const bytesOf = (sizes: readonly StreamSize[]): number[] => sizes.map(({ bytes }) => bytes);

/**
 * Shortens a stream toward `maxBytes`, but keeps its newest entry. Its oldest entries may be larger than the average, so
 * each cut removes only half of what the average suggests.
 */
async function cutToBytes(broker: Broker, before: StreamSize, maxBytes: number): Promise<StreamSize> {
  let size = before;
  for (let cut = 0; cut < MAX_BYTE_CUTS && size.bytes > maxBytes && size.length > 1; cut++) {
    const maxLength = size.length - Math.ceil((size.length * (1 - maxBytes / size.bytes)) / 2);
    size = await trimStream(broker, size.stream, { keepMs: 0, maxLength }, 'BROKER_MAX_BYTES');
  }
  return size;
}

/**
 * Trims every stream once, and returns how many entries are left. Entries that a group still needs are removed only if
 * the total cannot be kept within its limits in any other way, and that is recorded as a loss. The gateway calls this
 * regularly. Any number of instances may do so at the same time.
 */
export async function trimStreams(
  broker: Broker,
  { maxEvents, maxBytes = Number.POSITIVE_INFINITY, keepMs = DEFAULT_KEEP_MS }: TrimOptions,
): Promise<number> {
  const streams = STREAM_KINDS.flatMap((kind) =>
    Array.from({ length: broker.partitions }, (_, partition) => ({ kind, partition })),
  );
  const trimAll = (rule: TrimRule): Promise<StreamSize[]> =>
    Promise.all(streams.map((stream) => trimStream(broker, stream, rule)));

  let sizes = await trimAll({ keepMs });
  const hasTooMany = (): boolean => sum(lengthsOf(sizes)) > maxEvents;
  if (hasTooMany() || sum(bytesOf(sizes)) > maxBytes) sizes = await trimAll({ keepMs: 0 });
  if (hasTooMany()) sizes = await trimAll({ keepMs: 0, maxLength: fairMaxLength(lengthsOf(sizes), maxEvents) });
  const maxBytesEach = fairMaxLength(bytesOf(sizes), maxBytes);
  return sum(lengthsOf(await Promise.all(sizes.map((size) => cutToBytes(broker, size, maxBytesEach)))));
}
