import zlib from 'node:zlib';
import { GatewayDispatchEvents } from 'discord-api-types/v10';
import { format, matching, oneOf, onOrOff, Rejection, splitList, wholeNumber } from '../formats.ts';
import type { Section } from '../variable.ts';

export interface GatewaySettings {
  readonly SHARD_COUNT: number | undefined;
  readonly SHARD_IDS: readonly number[] | undefined;
  readonly AUTO_RESHARD: boolean;
  readonly GATEWAY_COMPRESSION: 'zlib-stream' | 'zstd-stream' | 'none';
  readonly GATEWAY_IGNORE_EVENTS: readonly string[] | undefined;
  readonly GATEWAY_LARGE_THRESHOLD: number;
  readonly GATEWAY_BUFFER_MB: number;
  readonly BOT_STATUS: 'online' | 'idle' | 'dnd' | 'invisible';
  readonly BOT_ACTIVITY: string | undefined;
  readonly IDENTIFY_CONCURRENCY: number | undefined;
  readonly IDENTIFY_WINDOW_MS: number;
}

const MOST_SHARDS = 16_384;

const NEEDED_BY_CACHE = new RegExp(
  '^(READY|USER_UPDATE|PRESENCE_UPDATE|VOICE_STATE_UPDATE|(CHANNEL|THREAD|STAGE_INSTANCE)_.*|' +
    'MESSAGE_(CREATE|UPDATE|DELETE.*|REACTION_.*)|' +
    'GUILD_(CREATE|UPDATE|DELETE|(ROLE|MEMBERS?|EMOJIS|STICKERS|SCHEDULED_EVENT)_.*))$',
);

function readShardIds(text: string): number[] {
  const ids = new Set<number>();
  for (const item of splitList(text.replace(/\s*(-|\.\.)\s*/g, '-'))) {
    const range = /^(\d+)(?:-(\d+))?$/.exec(item);
    const [first, last] = [Number(range?.[1]), Number(range?.[2] ?? range?.[1])];
    if (!(first <= last && last < MOST_SHARDS)) {
      throw new Rejection(`must list shard ids below ${MOST_SHARDS}, or rising ranges of them, such as 0-7,12.`);
    }
    for (let id = first; id <= last; id++) ids.add(id);
  }
  if (ids.size === 0) throw new Rejection('must list at least one shard id, such as 0-7,12.');
  return [...ids].sort((a, b) => a - b);
}

function readIgnoredEvents(text: string): string[] {
  const known: string[] = Object.values(GatewayDispatchEvents);
  return splitList(text.toUpperCase()).map((name) => {
    if (NEEDED_BY_CACHE.test(name)) {
      throw new Rejection(
        `cannot hold ${name}, which the cache needs. Remove its intent from DISCORD_INTENTS instead.`,
      );
    }
    if (known.includes(name)) return name;
    throw new Rejection("must list Discord's names for events, such as TYPING_START. One of these is not such a name.");
  });
}

export const gateway: Section<GatewaySettings> = {
  title: 'Gateway',
  variables: {
    SHARD_COUNT: {
      about: 'How many shards the bot has in all. A gateway that starts with a changed value reshards to it.',
      schema: wholeNumber(1, MOST_SHARDS),
      whenUnset: "Discord's advice",
    },
    SHARD_IDS: {
      about: 'The shards that this gateway may hold, such as `0-7,12`.',
      schema: format(readShardIds),
      whenUnset: 'any',
    },
    AUTO_RESHARD: {
      about: 'Whether to reshard when a shard reaches 2,000 of its 2,500 guilds, or Discord demands it.',
      schema: onOrOff,
      default: 'true',
    },
    GATEWAY_COMPRESSION: {
      about:
        '`none` takes the least CPU. `zlib-stream` and `zstd-stream` (Node 22.15 or newer) take a little more, and far less bandwidth.',
      schema: oneOf(['zlib-stream', 'zstd-stream', 'none']),
      default: 'none',
    },
    GATEWAY_IGNORE_EVENTS: {
      about: 'Events to drop before the broker, such as `TYPING_START`. Those that the cache needs are refused.',
      schema: format(readIgnoredEvents),
      whenUnset: 'none',
    },
    GATEWAY_LARGE_THRESHOLD: {
      about: 'The member count above which Discord leaves offline members out of a guild that loads.',
      schema: wholeNumber(50, 250),
      default: '50',
    },
    GATEWAY_BUFFER_MB: {
      about: 'How much one gateway buffers while Redis is down or full, before its shards close and wait.',
      schema: wholeNumber(1, 4096),
      default: '32',
    },
    BOT_STATUS: {
      about: "The bot's status until a handler sets one: online, idle, dnd or invisible.",
      schema: oneOf(['online', 'idle', 'dnd', 'invisible']),
      default: 'online',
    },
    BOT_ACTIVITY: {
      about: "The text under the bot's name until a handler sets an activity.",
      schema: matching(/^.{1,128}$/u, 'must be one line of at most 128 characters.'),
      whenUnset: 'none',
    },
    IDENTIFY_CONCURRENCY: {
      about: 'How many shards may identify in one window. 0 turns the queue off, and with it the daily budget.',
      schema: wholeNumber(0, MOST_SHARDS),
      whenUnset: "Discord's `max_concurrency`",
    },
    IDENTIFY_WINDOW_MS: {
      about: 'The length of an identify window. Discord needs 5000; a simulator may need less.',
      schema: wholeNumber(0, 60_000),
      default: '5000',
    },
  },
  conflicts({ SHARD_COUNT = MOST_SHARDS, SHARD_IDS = [], GATEWAY_COMPRESSION }) {
    const problems: string[] = [];
    if (SHARD_IDS.some((id) => id >= SHARD_COUNT)) {
      problems.push(`SHARD_IDS must be from 0 to ${SHARD_COUNT - 1}, since SHARD_COUNT is ${SHARD_COUNT}.`);
    }
    if (GATEWAY_COMPRESSION === 'zstd-stream' && !('createZstdDecompress' in zlib)) {
      problems.push('GATEWAY_COMPRESSION=zstd-stream needs Node 22.15 or newer. Upgrade Node, or use zlib-stream.');
    }
    return problems;
  },
};
