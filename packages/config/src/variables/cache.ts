import type { CacheResource } from '@shardyard/protocol';
import { format, Rejection, splitList, wholeNumber } from '../formats.ts';
import { passwordsInRedisUrl, redisUrl } from '../redis-url.ts';
import type { Section } from '../variable.ts';

const HOUR = 3_600;
const DAY = 24 * HOUR;
const WEEK = 7 * DAY;
const LONGEST_TTL = 366 * DAY;
const UNITS: Readonly<Record<string, number>> = { '': 1, s: 1, m: 60, h: HOUR, d: DAY };

/** In seconds. Presences are most of a large bot's traffic and are seldom read, so they are off. */
const DEFAULT_TTLS: Readonly<Record<CacheResource, number>> = {
  channels: WEEK,
  guilds: WEEK,
  'unavailable-guilds': WEEK,
  roles: WEEK,
  members: WEEK,
  users: DAY,
  me: WEEK,
  messages: HOUR,
  presences: 0,
  'voice-states': WEEK,
  emojis: WEEK,
  stickers: WEEK,
  'stage-instances': WEEK,
  'scheduled-events': WEEK,
};
const RESOURCES = Object.keys(DEFAULT_TTLS) as CacheResource[];

type ByResource<Value> = Readonly<Partial<Record<CacheResource, Value>>>;

export interface CacheSettings {
  readonly CACHE_REDIS_URL: string | undefined;
  /** Seconds for each resource that is on. */
  readonly CACHE_TTLS: ByResource<number>;
  readonly CACHE_FIELDS: ByResource<readonly string[]> | undefined;
  readonly CACHE_MESSAGES_PER_CHANNEL: number;
}

function readPairs(text: string, example: string): [name: string, value: string][] {
  return splitList(text.replace(/\s*([=:+])\s*/g, '$1')).map((item) => {
    const [, name, value] = /^([\w-]+)[=:](.+)$/.exec(item) ?? [];
    if (!name || !value) throw new Rejection(`must be a list such as ${example}.`);
    return [name.toLowerCase().replaceAll('_', '-'), value];
  });
}

function readResource(name: string): CacheResource {
  const resource = RESOURCES.find((known) => known === name);
  if (!resource) throw new Rejection(`names an unknown resource. Choose from: ${RESOURCES.join(', ')}.`);
  return resource;
}

function readTtl(text: string, resource: CacheResource): number {
  if (/^on$/i.test(text)) return DEFAULT_TTLS[resource] || WEEK;
  if (/^off$/i.test(text)) return 0;
  const [, digits, unit = ''] = /^(\d+)([smhd]?)$/.exec(text.toLowerCase()) ?? [];
  const seconds = Number(digits) * (UNITS[unit] ?? 1);
  if (seconds >= 1 && seconds <= LONGEST_TTL) return seconds;
  throw new Rejection(`must give ${resource} "on", "off" or a time from 1s to 366d, such as 3600, 90m, 12h or 7d.`);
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
      throw new Rejection('cannot name channels, which DRC stores whole, or unavailable-guilds, which are only ids.');
    }
    fields[resource] = [...(fields[resource] ?? []), ...value.split('+').filter(Boolean)];
  }
  return fields;
}

export const cache: Section<CacheSettings> = {
  title: 'Cache',
  variables: {
    CACHE_REDIS_URL: {
      about: 'A Redis for the cache alone, in the same forms as REDIS_URL.',
      schema: redisUrl,
      whenUnset: 'the cache lives at REDIS_URL',
      secrets: passwordsInRedisUrl,
    },
    CACHE_TTLS: {
      about:
        'What is cached and for how long, such as `messages=6h, presences=on, users=off`. `all` names every ' +
        'resource. Those not named keep their defaults: messages 1 hour, users 1 day, presences off, the rest 7 days.',
      schema: format(readTtls),
      default: 'presences=off',
    },
    CACHE_FIELDS: {
      about:
        'Keeps only these fields of a resource, such as `members=nick+joined_at, messages=content+author`. ' +
        'Ids, and what permissions depend on, are always kept.',
      schema: format(readFields),
      whenUnset: 'every field is kept',
    },
    CACHE_MESSAGES_PER_CHANNEL: {
      about: 'How many of the newest messages are kept in each channel.',
      schema: wholeNumber(1, 1_000),
      default: '50',
    },
  },
};
