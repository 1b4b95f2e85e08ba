import zlib from 'node:zlib';
import { GatewayDispatchEvents } from 'discord-api-types/v10';
import { InvalidValueError, matching, oneOf, onOrOff, schemaFrom, splitList, wholeNumber } from '../formats.ts';
import { ignoredEventProblems } from '../ignored-events.ts';
import type { Section } from '../variable.ts';
import type { CacheSettings } from './cache.ts';

export interface GatewaySettings {
  readonly SHARD_COUNT: number | undefined;
  readonly SHARD_IDS: readonly number[] | undefined;
  readonly AUTO_RESHARD: boolean;
  readonly GATEWAY_COMPRESSION: 'zlib-stream' | 'zstd-stream' | 'none';
  readonly GATEWAY_IGNORE_EVENTS: readonly string[] | undefined;
  readonly GATEWAY_LARGE_THRESHOLD: number;
  readonly GATEWAY_BUFFER_MB: number;
  readonly GATEWAY_GATHER_MS: number;
  readonly BOT_STATUS: 'online' | 'idle' | 'dnd' | 'invisible';
  readonly BOT_ACTIVITY: string | undefined;
  readonly IDENTIFY_CONCURRENCY: number | undefined;
  readonly IDENTIFY_WINDOW_MS: number;
}

const MAX_SHARDS = 16_384;
const RANGE_SIGN = /\s*(-|\.\.)\s*/g;
const ID_OR_RANGE = /^(\d+)(?:-(\d+))?$/;

/** Parses ids and ranges, such as `0-7,12` or `0..7`, into a sorted list without duplicates. */
function readShardIds(text: string): number[] {
  const ids = new Set<number>();
  for (const item of splitList(text.replace(RANGE_SIGN, '-'))) {
    const [, firstText, lastText] = ID_OR_RANGE.exec(item) ?? [];
    const first = Number(firstText);
    const last = Number(lastText ?? firstText);
    // If the item did not match, both numbers are NaN and the comparisons are false.
    const isValid = first <= last && last < MAX_SHARDS;
    if (!isValid) {
      throw new InvalidValueError(`must list shard ids below ${MAX_SHARDS}, or rising ranges of them, such as 0-7,12.`);
    }
    for (let id = first; id <= last; id++) ids.add(id);
  }
  if (ids.size === 0) throw new InvalidValueError('must list at least one shard id, such as 0-7,12.');
  return [...ids].sort((a, b) => a - b);
}

function readIgnoredEvents(text: string): string[] {
  const known: string[] = Object.values(GatewayDispatchEvents);
  return splitList(text.toUpperCase()).map((name) => {
    if (known.includes(name)) return name;
    throw new InvalidValueError(
      "must list Discord's names for events, such as TYPING_START. One of the listed names is unknown.",
    );
  });
}

/** The variables of the gateway and the identify queue. */
export const gateway: Section<GatewaySettings> = {
  title: 'Gateway',
  usedBy: ['gateway'],
  variables: {
    SHARD_COUNT: {
      description: 'The total number of shards. If a gateway starts with a changed value, it reshards to that number.',
      schema: wholeNumber(1, MAX_SHARDS),
      whenUnset: 'the number that Discord recommends',
    },
    SHARD_IDS: {
      description: 'The shards that this gateway may hold, such as `0-7,12`.',
      schema: schemaFrom(readShardIds),
      whenUnset: 'it may hold any shard',
    },
    // https://discord.com/developers/docs/events/gateway#sharding
    AUTO_RESHARD: {
      description:
        'Whether to reshard automatically when a shard reaches 2,000 guilds (the limit is 2,500), or ' +
        'when Discord requires more shards. Without `SHARD_COUNT`, also when Discord refuses the count.',
      schema: onOrOff,
      default: 'true',
    },
    GATEWAY_COMPRESSION: {
      description:
        'How Discord compresses events. `none` uses the least CPU. `zlib-stream` and `zstd-stream` (Node 22.15 or ' +
        'newer) use a little more CPU and far less bandwidth.',
      schema: oneOf(['zlib-stream', 'zstd-stream', 'none']),
      default: 'none',
    },
    GATEWAY_IGNORE_EVENTS: {
      description:
        'Events that the gateway drops instead of storing, such as `TYPING_START`. Events that the cache needs ' +
        'cannot be listed.',
      schema: schemaFrom(readIgnoredEvents),
      whenUnset: 'none',
    },
    GATEWAY_LARGE_THRESHOLD: {
      description: 'When a guild with more members than this loads, Discord does not send its offline members.',
      schema: wholeNumber(50, 250),
      default: '50',
    },
    GATEWAY_GATHER_MS: {
      description:
        'Under steady traffic, events are gathered for this long and then stored together. Less gives a shorter ' +
        'delay and takes more CPU in every service. Interactions, and an event after a quiet time, never wait.',
      schema: wholeNumber(0, 200),
      default: '35',
    },
    GATEWAY_BUFFER_MB: {
      description:
        'How many MiB of events one gateway buffers while Redis is down or full. At this limit, its shards ' +
        'stop reading and wait for Redis.',
      schema: wholeNumber(1, 4096),
      default: '32',
    },
    BOT_STATUS: {
      description: "The bot's status until a handler sets one: online, idle, dnd or invisible.",
      schema: oneOf(['online', 'idle', 'dnd', 'invisible']),
      default: 'online',
    },
    BOT_ACTIVITY: {
      description: "The text under the bot's name until a handler sets an activity.",
      schema: matching(/^.{1,128}$/u, 'must be one line of at most 128 characters.'),
      isFreeText: true,
      whenUnset: 'none',
    },
    // https://discord.com/developers/docs/events/gateway#sharding-max-concurrency
    IDENTIFY_CONCURRENCY: {
      description:
        'How many shards may identify in one window. 0 turns off both the queue and its check of the daily ' +
        'identify budget.',
      schema: wholeNumber(0, MAX_SHARDS),
      whenUnset: "Discord's `max_concurrency`",
      usedBy: ['identify-queue'],
    },
    IDENTIFY_WINDOW_MS: {
      description: 'The length of an identify window. Discord requires 5000. Use less only with a simulator.',
      schema: wholeNumber(0, 60_000),
      default: '5000',
      usedBy: ['identify-queue'],
    },
  },
  conflicts(values: Partial<GatewaySettings & CacheSettings>) {
    const { SHARD_COUNT = MAX_SHARDS, SHARD_IDS = [], GATEWAY_COMPRESSION, GATEWAY_IGNORE_EVENTS = [] } = values;
    const problems = ignoredEventProblems(GATEWAY_IGNORE_EVENTS, values.CACHE_TTLS ?? {});
    if (SHARD_IDS.some((id) => id >= SHARD_COUNT)) {
      problems.push(`SHARD_IDS must be from 0 to ${SHARD_COUNT - 1}, since SHARD_COUNT is ${SHARD_COUNT}.`);
    }
    if (GATEWAY_COMPRESSION === 'zstd-stream' && !('createZstdDecompress' in zlib)) {
      problems.push('GATEWAY_COMPRESSION=zstd-stream needs Node 22.15 or newer. Upgrade Node, or use zlib-stream.');
    }
    return problems;
  },
};
