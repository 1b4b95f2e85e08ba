import { startRedis } from '@shardyard/harness';
import { afterAll, expect, test } from 'vitest';
import { CacheKeys, createCache, keptFields } from '../src/index.ts';

const redis = await startRedis();
afterAll(() => redis.close());

const GUILD = '100';
const [OWNER, BOT, ADMIN, OLDER, NEWER, PEER, PLAIN, BOTTOM, STALE, STRANGER] = [...'1234567890'].map((n) => `7${n}`);
const positions = { [GUILD]: 0, 101: 0, 102: 1, 999: 2, 1000: 2, 1001: 3 };
const rolesByUser = {
  [OWNER]: [],
  [BOT]: ['102', '1001'],
  [ADMIN]: ['102'],
  [OLDER]: ['999'],
  [NEWER]: ['1000'],
  [PEER]: ['1000', '102'],
  [PLAIN]: [],
  [BOTTOM]: ['101'],
  [STALE]: ['555'],
};

async function store(prefix, keep = (role) => role) {
  const keys = new CacheKeys(prefix);
  await redis.client.set(keys.of('guilds', GUILD), JSON.stringify({ id: GUILD, owner_id: OWNER }));
  await redis.client.set(keys.me, JSON.stringify({ id: BOT }));
  for (const [id, position] of Object.entries(positions)) {
    const role = keep({ id, position, permissions: id === '102' ? '8' : '0' });
    await redis.client.hset(keys.of('roles', GUILD), id, JSON.stringify(role));
  }
  for (const [id, roles] of Object.entries(rolesByUser)) {
    await redis.client.hset(keys.of('members', GUILD), id, JSON.stringify({ user: { id }, roles }));
  }
  return createCache(redis.client, { prefix }).permissions;
}
const permissions = await store('whole');

test.each([
  ['the owner without roles, the bot', OWNER, '@me', true, false],
  ['the bot, a lower role', '@me', OLDER, true, false],
  ['a higher role, an administrator', NEWER, ADMIN, true, false],
  ['the older role at one position, the newer', OLDER, NEWER, true, false],
  ['a role at position 0, no role', BOTTOM, PLAIN, true, false],
  ['the same highest role', NEWER, PEER, false, false],
  ['a deleted role, no role', STALE, PLAIN, false, false],
  ['the owner, the owner', OWNER, OWNER, false, false],
  ['a member, an unknown user', OLDER, STRANGER, undefined, undefined],
])('members are ranked: %s', async (_name, first, second, forward, backward) => {
  expect(await permissions.outranksMember(GUILD, first, second)).toBe(forward);
  expect(await permissions.outranksMember(GUILD, second, first)).toBe(backward);
});

test.each([
  [OWNER, '1001', true],
  ['@me', '999', true],
  ['@me', '1001', false],
  [OLDER, '1000', true],
  [NEWER, '999', false],
  [PLAIN, GUILD, false],
  [OLDER, '555', undefined],
  [STRANGER, '101', undefined],
])('whether %s outranks the role %s is %s', async (userId, roleId, expected) => {
  expect(await permissions.outranksRole(GUILD, userId, roleId)).toBe(expected);
});

test('an unknown guild or position gives no answer, and a bad id is refused', async () => {
  expect(await permissions.outranksMember('5', OLDER, NEWER)).toBeUndefined();
  const withoutPositions = await store('old', ({ id }) => ({ id }));
  expect(await withoutPositions.outranksMember(GUILD, OLDER, NEWER)).toBeUndefined();
  await expect(permissions.outranksMember(GUILD, OWNER, undefined)).rejects.toThrow('Discord id');
});

test('CACHE_FIELDS cannot drop the positions', async () => {
  const trimmed = await store('trimmed', (role) => keptFields({ fields: { roles: ['name'] } }, 'roles', role));
  expect(await trimmed.outranksMember(GUILD, '@me', OLDER)).toBe(true);
});
