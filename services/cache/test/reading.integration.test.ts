import { createCache } from '@shardyard/drc';
import { startCluster, startRedis } from '@shardyard/harness';
import { connectRedis } from '@shardyard/redis';
import { PermissionFlagsBits as Permission } from 'discord-api-types/v10';
import { Cluster, Redis } from 'ioredis';
import { afterAll, describe, expect, onTestFinished, test } from 'vitest';
import { renewMetadataKeys } from '../src/ttl-renewer.ts';
import { SupersededError } from '../src/writer/fenced-store.ts';
import { BOT, channel, createTestCache, GUILD, guild, member, role, thread, user } from './test-cache.ts';

const [redis, cluster] = await Promise.all([startRedis(), startCluster()]);
const clustered = connectRedis(cluster.url);
afterAll(() => Promise.all([clustered.disconnect(), redis.close(), cluster.close()]));
const inGuild = (fields) => ({ guild_id: GUILD, ...fields });

describe.each([
  ['one server', redis.client],
  ['a Cluster', clustered],
])('on %s', (_, client) => {
  test.each([2, 3])("a user's own RESP%i connection reads and fetches", async (protocol) => {
    const testCache = createTestCache(client);
    await renewMetadataKeys(testCache.writer);
    await testCache.apply(['GUILD_CREATE', guild({ members: ['9', '10', '11'].map((id) => member(id)) })]);
    const [{ port, password }] = client.isCluster ? cluster.masters : [redis];
    const address = { host: '127.0.0.1', port };
    const own = client.isCluster
      ? new Cluster([address], { redisOptions: { password, protocol } })
      : new Redis({ ...address, password, protocol });
    onTestFinished(() => own.disconnect());
    const lookups = [];
    const onLookup = (...lookup) => lookups.push(lookup);
    const cache = createCache(own, { prefix: testCache.prefix, onLookup, rest: async () => channel('12') });
    expect(await cache.channels.getMany(['11', '10'])).toEqual([undefined, channel('10')]);
    expect(lookups).toEqual([['channels', 1, 1]]);
    await cache.channels.fetch('12');
    expect(await cache.channels.list(GUILD)).toEqual([channel('10'), channel('12')]);
    expect(await cache.members.page(GUILD, { after: '9', limit: 1 })).toEqual([inGuild(member('10'))]);
    expect([await cache.guilds.ids(), await cache.guilds.isUnavailable(GUILD)]).toEqual([[GUILD], false]);
  });

  test('a holder that wakes after a takeover writes nothing, even where the new one only read', async () => {
    const testCache = createTestCache(client);
    await testCache.apply(['GUILD_CREATE', guild()]);
    const rename = (nick) => ['GUILD_MEMBER_UPDATE', inGuild(member('1', { nick }))];
    await testCache.apply(rename('a'));
    const entries = testCache.entriesOf([rename('b'), ['CHANNEL_UPDATE', channel('10', { name: 'old' })]]);
    const frozen = await testCache.writer.plan(entries, new Map());
    const newHolder = testCache.writerWith(2);
    const later = testCache.entriesOf([['CHANNEL_UPDATE', channel('10', { name: 'new' })]]);
    await newHolder.store.write(
      (await newHolder.plan([...entries, ...later, ...testCache.entriesOf([rename('a')])], new Map())).phases,
    );
    await expect(testCache.writer.store.write(frozen.phases)).rejects.toThrow(SupersededError);
    expect((await testCache.cache.channels.get('10')).name).toBe('new');
    expect((await testCache.cache.members.get(GUILD, '1')).nick).toBe('a');
  });
});

describe('fetch', () => {
  async function fetching(answer) {
    const paths = [];
    const testCache = createTestCache(redis.client, { rest: (path) => paths.push(path) && answer(path, testCache) });
    await renewMetadataKeys(testCache.writer);
    return { ...testCache, paths };
  }

  test('concurrent misses make one request, whose answer is stored', async () => {
    const answers = {
      '/guilds/100': guild(),
      '/users/2': user('2'),
      '/guilds/100/members/2': member('2'),
      '/guilds/200/roles': [role('200'), role('5')],
    };
    const { cache, paths } = await fetching(async (path) => answers[path]);
    const all = () =>
      Promise.all([
        cache.guilds.fetch(GUILD),
        cache.users.fetch('2'),
        cache.members.fetch(GUILD, '2'),
        cache.roles.fetch('200', '5'),
      ]);
    const [first, second] = await Promise.all([all(), all()]);
    expect([second, await all()]).toEqual([first, first]);
    expect(first.map((found) => found.id ?? found.user.id)).toEqual([GUILD, '2', '2', '5']);
    expect(paths.toSorted()).toEqual(Object.keys(answers).sort());
    expect(await cache.members.page(GUILD)).toHaveLength(1);
    expect(await cache.channels.fetch('99')).toBeUndefined();
  });

  test.each([
    ['an update', ['GUILD_MEMBER_UPDATE', inGuild(member('2', { nick: 'new' }))], 'new'],
    ['a removal', ['GUILD_MEMBER_REMOVE', inGuild({ user: user('2') })], undefined],
    ['leaving the guild', ['GUILD_DELETE', { id: GUILD }], undefined],
  ])('%s that is applied during the request is not undone', async (_, event, nick) => {
    const { cache } = await fetching(
      async (_path, testCache) => (await testCache.apply(event)) && member('2', { nick: 'old' }),
    );
    await cache.members.fetch(GUILD, '2');
    expect((await cache.members.get(GUILD, '2'))?.nick).toBe(nick);
  });

  test('a failure reaches the caller and is not remembered', async () => {
    const { cache, paths, storedKeys } = await fetching(async () => Promise.reject(new Error('down')));
    for (const _ of [1, 2]) await expect(cache.users.fetch('2')).rejects.toThrow('down');
    expect(paths).toHaveLength(2);
    expect(await storedKeys()).toEqual(['fences:{0}', 'policy']);
  });
});

describe('permissions', async () => {
  const {
    ViewChannel: view,
    SendMessages: send,
    AttachFiles: attach,
    SendMessagesInThreads: post,
    Speak: speak,
  } = Permission;
  const ALL_PERMISSIONS = Object.values(Permission).reduce((all, bit) => all | bit);
  const base = view | send | attach | post | speak;
  const rule = (id, type, allow, deny) => ({ id, type, allow: String(allow), deny: String(deny) });
  const ruled = (id, ...permission_overwrites) => channel(id, { permission_overwrites });
  const { apply, cache } = createTestCache(redis.client);
  const timeout = (year) => ({ communication_disabled_until: `${year}-01-01T00:00:00Z` });
  await apply(
    ['READY', { user: BOT }],
    [
      'GUILD_CREATE',
      guild({
        roles: [role(GUILD, base), role('51'), role('52'), role('53', Permission.Administrator)],
        members: [
          member(BOT.id),
          member('2', { roles: ['51', '52', '59'] }),
          member('3', { roles: ['53'], ...timeout(2999) }),
          member('4', timeout(2999)),
          member('5', timeout(2001)),
        ],
        channels: [
          ruled('10', rule(GUILD, 0, 0, send), rule('51', 0, send, 0), rule('52', 0, 0, send), rule('59', 0, 0, view)),
          ruled('11', rule(GUILD, 0, view, 0), rule('2', 1, 0, view)),
          channel('12', { flags: 1 << 17 }),
          channel('13', { type: 2 }),
        ],
        threads: [
          thread('20', '10'),
          thread('21', '10', { type: 12, member: {} }),
          thread('22', '10', { thread_metadata: { locked: true } }),
          thread('23', '99'),
        ],
      }),
    ],
  );

  test.each([
    ['the owner', '1', ALL_PERMISSIONS],
    ['an administrator in a timeout', '3', ALL_PERMISSIONS],
    ['a member in a timeout', '4', view],
    ['a member whose timeout has ended', '5', base],
    ['someone who is not cached', '6', 'unknown'],
  ])('%s, in the guild', async (_, userId, bits) => {
    expect(await cache.permissions.inGuild(GUILD, userId)).toBe(bits);
  });

  test.each([
    ['no sending means no attaching', '10', '5', view | post | speak],
    ["one role's allow beats another's deny, and a deleted role is ignored", '10', '2', base],
    ["the member's own overwrite comes last", '11', '2', 0n],
    ['a hidden channel, for the bot', '12', BOT.id, 0n],
    ['a hidden channel, for others', '12', '2', 'unknown'],
    ['no connecting means no speaking', '13', '2', base & ~speak],
    ["a thread follows its parent's overwrites and its own sending bit", '20', '5', base & ~send],
    ['a private thread that the bot is in', '21', BOT.id, base & ~send],
    ['a private thread, for others', '21', '2', 'unknown'],
    ['a locked thread', '22', '2', view | speak],
    ['a thread without its parent', '23', '2', 'unknown'],
    ['an unknown channel', '99', '2', 'unknown'],
  ])('%s', async (_, channelId, userId, bits) => {
    expect(await cache.permissions.inChannel(channelId, userId)).toBe(bits);
  });
});
