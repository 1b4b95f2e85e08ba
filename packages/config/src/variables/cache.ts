import { type CacheResource, GUILD_COLLECTIONS } from '@shardyard/protocol';
import { InvalidValueError, schemaFrom, splitList, wholeNumber } from '../formats.ts';
import { passwordsInRedisUrl, redisUrl } from '../redis-url.ts';
import type { Section } from '../variable.ts';

// All durations in this file are in seconds.
const HOUR = 3_600;
const DAY = 24 * HOUR;
const WEEK = 7 * DAY;
const MAX_TTL_SECONDS = 366 * DAY;
const SECONDS_PER_UNIT: Readonly<Record<string, number>> = { '': 1, s: 1, m: 60, h: HOUR, d: DAY };

const GUILD_COLLECTION_TTLS = Object.fromEntries(GUILD_COLLECTIONS.map((collection) => [collection, WEEK])) as Record<
  (typeof GUILD_COLLECTIONS)[number],
  number
>;

/** In seconds. A TTL of 0 means that the resource is not cached. */
const DEFAULT_TTLS: Readonly<Record<CacheResource, number>> = {
  channels: WEEK,
  guilds: WEEK,
  'unavailable-guilds': WEEK,
  users: DAY,
  me: WEEK,
  messages: HOUR,
  ...GUILD_COLLECTION_TTLS,
  // Presences are most of a large bot's traffic, and few bots read them.
  presences: 0,
};
const RESOURCES = Object.keys(DEFAULT_TTLS) as CacheResource[];

const SPACES_AROUND_SIGN = /\s*([=:+])\s*/g;
const NAME_AND_VALUE = /^([\w-]+)[=:](.+)$/;
const NUMBER_AND_UNIT = /^(\d+)([smhd]?)$/;

type ByResource<Value> = Readonly<Partial<Record<CacheResource, Value>>>;

export interface CacheSettings {
  readonly CACHE_REDIS_URL: string | undefined;
  /** The TTL in seconds of each resource that is cached. The other resources are absent. */
  readonly CACHE_TTLS: ByResource<number>;
  readonly CACHE_FIELDS: ByResource<readonly string[]> | undefined;
  readonly CACHE_MESSAGES_PER_CHANNEL: number;
  readonly CACHE_MEMBER_MAX_AGE_SECONDS: number;
}

/** Parses a list of `name=value` items. Names are returned in lower case with dashes, as resources are spelled. */
function readPairs(text: string, example: string): [name: string, value: string][] {
  return splitList(text.replace(SPACES_AROUND_SIGN, '$1')).map((item) => {
    const [, name, value] = NAME_AND_VALUE.exec(item) ?? [];
    if (!name || !value) throw new InvalidValueError(`must be a list such as ${example}.`);
    return [name.toLowerCase().replaceAll('_', '-'), value];
  });
}

function readResource(name: string): CacheResource {
  const resource = RESOURCES.find((known) => known === name);
  if (!resource) throw new InvalidValueError(`names an unknown resource. Choose from: ${RESOURCES.join(', ')}.`);
  return resource;
}

function readTtl(text: string, resource: CacheResource): number {
  // A resource that is off by default has no TTL of its own, so `on` gives it a week.
  if (/^on$/i.test(text)) return DEFAULT_TTLS[resource] || WEEK;
  if (/^off$/i.test(text)) return 0;
  const [, digits, unit = ''] = NUMBER_AND_UNIT.exec(text.toLowerCase()) ?? [];
  const seconds = Number(digits) * (SECONDS_PER_UNIT[unit] ?? 1);
  if (seconds >= 1 && seconds <= MAX_TTL_SECONDS) return seconds;
  throw new InvalidValueError(
    `must give ${resource} "on", "off" or a time from 1s to 366d, such as 3600, 90m, 12h or 7d.`,
  );
}

function readTtls(text: string): ByResource<number> {
  const ttls = { ...DEFAULT_TTLS };
  for (const [name, value] of readPairs(text, 'messages=6h, presences=on, users=off')) {
    for (const resource of name === 'all' ? RESOURCES : [readResource(name)]) ttls[resource] = readTtl(value, resource);
  }
  return Object.fromEntries(Object.entries(ttls).filter(([, seconds]) => seconds > 0));
}

function readFields(text: string): ByResource<readonly string[]> {
  const fields: Partial<Record<CacheResource, string[]>> = {};
  for (const [name, value] of readPairs(text, 'members=nick+joined_at, messages=content+author')) {
    const resource = readResource(name);
    if (resource === 'channels' || resource === 'unavailable-guilds') {
      throw new InvalidValueError(
        'cannot name channels, which DRC stores whole, or unavailable-guilds, which are only ids.',
      );
    }
    fields[resource] = [...(fields[resource] ?? []), ...value.split('+').filter(Boolean)];
  }
  return fields;
}

/** The variables that say where the cache is stored and what it keeps. */
export const cache: Section<CacheSettings> = {
  title: 'Cache',
  usedBy: ['cache', 'gateway-proxy'],
  variables: {
    CACHE_REDIS_URL: {
      description: 'A separate Redis for the cache. It accepts the same forms as REDIS_URL.',
      schema: redisUrl,
      whenUnset: 'the cache uses REDIS_URL',
      secrets: passwordsInRedisUrl,
      usedBy: ['cache', 'handler', 'gateway-proxy'],
    },
    CACHE_TTLS: {
      description:
        'What is cached and for how long, such as `messages=6h, presences=on, users=off`. `all` means every ' +
        'resource. A resource that is not named keeps its default: messages 1 hour, users 1 day, presences off, ' +
        'all others 7 days.',
      schema: schemaFrom(readTtls),
      default: 'presences=off',
      usedBy: ['gateway', 'cache', 'gateway-proxy'],
    },
    CACHE_FIELDS: {
      description:
        'Keeps only these fields of a resource, such as `members=nick+joined_at, messages=content+author`. ' +
        'Ids and the fields that permission checks need are always kept.',
      schema: schemaFrom(readFields),
      whenUnset: 'every field is kept',
    },
    CACHE_MESSAGES_PER_CHANNEL: {
      description: 'How many of the newest messages are kept in each channel.',
      schema: wholeNumber(1, 1_000),
      default: '50',
    },
    CACHE_MEMBER_MAX_AGE_SECONDS: {
      description:
        'Without the GUILD_MEMBERS intent, Discord does not say when a member changes or leaves. A cached member ' +
        'then counts as a miss this long after the last news of them.',
      schema: wholeNumber(1, WEEK),
      default: '900',
      usedBy: ['cache'],
    },
  },
};
