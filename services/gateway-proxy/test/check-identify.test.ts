import type { Policy } from '@shardyard/drc';
import { expect, test } from 'vitest';
import { checkCachePolicy, checkIntents } from '../src/session/check-identify.ts';
import { GUILD_LISTS } from '../src/snapshot/guild-reader.ts';

const ttls = Object.fromEntries(['guilds', 'me', ...GUILD_LISTS].map((resource) => [resource, 1_000]));

test('a cache that is off for part of a guild is refused, but one that trims messages is not', () => {
  expect(() => checkCachePolicy({ ttls: { ...ttls, emojis: 0 }, fields: {} } as Policy)).toThrow(
    "In Shardyard's CACHE_TTLS, turn on emojis.",
  );
  expect(() => checkCachePolicy({ ttls, fields: { messages: ['content'] } } as Policy)).not.toThrow();
});

test('a bot may have fewer intents than the gateway, and bits that Discord has not defined', () => {
  expect(() => checkIntents(1 | (1 << 18), 513)).not.toThrow();
  expect(() => checkIntents(3, 513)).toThrow('Set DISCORD_INTENTS=515');
});
