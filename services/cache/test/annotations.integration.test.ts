import { startRedis } from '@shardyard/harness';
import { afterAll, beforeEach, expect, test } from 'vitest';
import { MAX_REMOVED_PER_RESOURCE } from '../src/writer/draft.ts';
import { BOT, channel, createTestCache, GUILD, guild, member, thread } from './test-cache.ts';

const redis = await startRedis();
afterAll(() => redis.close());
const DAY_MS = 86_400_000;
const inGuild = (fields) => ({ guild_id: GUILD, ...fields });

let testCache = createTestCache(redis.client);
beforeEach(async () => {
  testCache = createTestCache(redis.client);
  const lists = {
    threads: [thread('20', '10')],
    members: [member('1'), member('2'), member(BOT.id)],
    voice_states: [{ user_id: '1', channel_id: '10' }],
  };
  const archived = thread('21', '10', { thread_metadata: { archived: true } });
  await testCache.apply(['READY', { user: BOT }], ['GUILD_CREATE', guild(lists)], ['THREAD_UPDATE', archived]);
});

/** Applies one event, and returns its whole stored annotation. */
async function annotationOf(t, d) {
  const { writer, entriesOf } = testCache;
  const { annotations, phases } = await writer.plan(entriesOf([[t, d]]), new Map());
  await writer.store.write(phases);
  return JSON.parse(annotations[0][1]);
}

const idsOf = (items) => items.map((item) => item.id ?? item.user_id ?? item.user.id);
const removedIds = ({ removed = {} }) =>
  Object.fromEntries(Object.entries(removed).map(([resource, items]) => [resource, idsOf(items)]));

test.for([
  [
    'GUILD_DELETE',
    { id: GUILD },
    { channels: ['10', '20'], roles: [GUILD], 'voice-states': ['1'], members: ['7', '1'] },
  ],
  ['GUILD_DELETE', { id: GUILD, unavailable: true }, {}],
  ['GUILD_CREATE', { id: GUILD, unavailable: true }, { guilds: [GUILD] }],
  ['GUILD_CREATE', guild({ channels: [] }), {}],
  ['CHANNEL_DELETE', channel('10'), { channels: ['20'], 'voice-states': ['1'] }],
  ['CHANNEL_UPDATE', channel('10', { flags: 1 << 17 }), { channels: ['20'] }],
  ['THREAD_CREATE', thread('20', '10'), { channels: ['20'] }],
  ['THREAD_CREATE', thread('22', '10'), {}],
  ['THREAD_LIST_SYNC', inGuild({ threads: [thread('20', '10'), thread('22', '10')] }), { channels: ['20'] }],
  ['GUILD_MEMBER_ADD', inGuild(member('2')), { members: ['2'] }],
  ['GUILD_MEMBER_REMOVE', inGuild(member('1')), { 'voice-states': ['1'] }],
])('%s saves what it replaces besides its previous value (case %#)', async ([t, d, expected]) => {
  expect(removedIds(await annotationOf(t, d))).toEqual(expected);
});

test('the saved objects are limited, and channels come before threads', async () => {
  const threads = Array.from({ length: MAX_REMOVED_PER_RESOURCE }, (_, at) => thread(String(1_000 + at), '10'));
  await testCache.apply(['GUILD_CREATE', guild({ threads })], ['CHANNEL_CREATE', channel('9000')]);
  const { channels } = removedIds(await annotationOf('GUILD_DELETE', { id: GUILD }));
  expect([channels.length, channels.slice(0, 2).toSorted()]).toEqual([MAX_REMOVED_PER_RESOURCE, ['10', '9000']]);
  expect(await testCache.cache.channels.getMany(idsOf(threads))).toEqual(threads.map(() => undefined));
});

test('the earlier member count is saved, also when a repeated event does not change it', async () => {
  const counts = [];
  for (const t of ['GUILD_MEMBER_ADD', 'GUILD_MEMBER_ADD', 'GUILD_MEMBER_REMOVE', 'GUILD_MEMBER_REMOVE']) {
    counts.push((await annotationOf(t, inGuild(member('3')))).previousMemberCount);
  }
  expect(counts).toEqual([100, 101, 101, 100]);
});

test('a GUILD_CREATE says whether it is a reload, or a join during an outage', async () => {
  expect((await annotationOf('GUILD_CREATE', guild({ unavailable: false }))).load).toBe('reload');
  expect(await annotationOf('GUILD_CREATE', guild({ id: '200', unavailable: false }))).toEqual({});
  expect(await annotationOf('GUILD_CREATE', { id: '300', unavailable: true })).toEqual({ load: 'joining' });
});

test('a guild that a READY does not list is recorded for a day, or until a GUILD_DELETE', async () => {
  const { writer, keys, apply } = testCache;
  const recorded = () => redis.client.zrange(keys.unlistedGuilds, 0, -1);
  await apply(['GUILD_CREATE', guild({ id: '200' })], ['GUILD_CREATE', guild({ id: '300' })]);
  await writer.reconcile(['200', '300'], () => true, Date.now() - 2 * DAY_MS);
  expect(await recorded()).toEqual([GUILD]);
  await writer.reconcile([], () => true, Date.now());
  expect(await recorded()).toEqual(['200', '300']);
  expect(await redis.client.ttl(keys.unlistedGuilds)).toBeGreaterThan(0);
  await apply(['GUILD_CREATE', guild({ id: '200' })], ['GUILD_DELETE', { id: '200' }]);
  expect(await recorded()).toEqual(['300']);
});
