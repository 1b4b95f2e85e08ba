import { startRedis } from '@shardyard/harness';
import { afterAll, beforeEach, expect, test } from 'vitest';
import { renewGuilds } from '../src/ttl-renewer.ts';
import { BOT, channel, createTestCache, GUILD, guild, member, message, role, thread, user } from './test-cache.ts';

const redis = await startRedis();
afterAll(() => redis.close());
const ids = (items) => items.map(({ id }) => id);
const inGuild = (fields) => ({ guild_id: GUILD, ...fields });

let testCache = createTestCache(redis.client);
let { apply, cache } = testCache;
beforeEach(async () => {
  testCache = createTestCache(redis.client, { messagesPerChannel: 3 });
  ({ apply, cache } = testCache);
  await apply(['READY', { user: BOT }], ['GUILD_CREATE', guild()]);
});

test('nested objects get their guild, and unknown fields, nulls and empty lists survive', async () => {
  const odd = { tomorrow: { list: [], map: {}, none: null, big: 9007199254740991, text: 'é\u2028😀' } };
  await apply([
    'GUILD_CREATE',
    guild({ ...odd, roles: [{ ...role(GUILD), ...odd }], voice_states: [{ user_id: '1', channel_id: '10' }] }),
  ]);
  await apply(['GUILD_UPDATE', { id: GUILD, name: 'new' }]);
  expect(await cache.guilds.get(GUILD)).toEqual({ id: GUILD, name: 'new', owner_id: '1', member_count: 100, ...odd });
  expect(await cache.roles.list(GUILD)).toEqual([inGuild({ ...role(GUILD), ...odd })]);
  expect((await cache.channels.get('10')).guild_id).toBe(GUILD);
  expect((await cache.voiceStates.get(GUILD, '1')).guild_id).toBe(GUILD);
});

test('in a partial update, absent is unchanged and null is cleared', async () => {
  await apply(['GUILD_MEMBER_UPDATE', inGuild(member('1', { nick: 'a', mute: true }))]);
  await apply(['GUILD_MEMBER_UPDATE', inGuild(member('1', { nick: null }))]);
  expect(await cache.members.get(GUILD, '1')).toMatchObject({ nick: null, mute: true });
});

test('two events on one object in one batch each see what the other left', async () => {
  const annotations = await apply(
    ['GUILD_MEMBER_UPDATE', inGuild(member('1', { roles: ['5'] }))],
    ['GUILD_MEMBER_UPDATE', inGuild(member('1', { roles: ['5', '6'] }))],
    ['MESSAGE_CREATE', message('20')],
    ['MESSAGE_UPDATE', message('20', { content: 'edited' })],
    ['MESSAGE_DELETE', { id: '20', channel_id: '10' }],
    ['MESSAGE_DELETE', { id: '20', channel_id: '10' }],
  );
  const shown = annotations.map(({ previous }) => previous?.roles ?? previous?.content);
  expect(shown).toEqual([[], ['5'], undefined, '20', 'edited', undefined]);
});

test('an outage keeps everything, and a removal leaves only users and fencing tokens', async () => {
  await apply(
    ['MESSAGE_CREATE', message('20')],
    ['THREAD_CREATE', thread('11', '10')],
    ['GUILD_DELETE', { id: GUILD, unavailable: true }],
  );
  expect(await cache.guilds.get(GUILD)).toMatchObject({ name: 'guild', unavailable: true });
  expect(await cache.guilds.unavailableIds()).toEqual([GUILD]);
  expect(await cache.messages.count('10')).toBe(1);
  const [{ previous }] = await apply(['GUILD_DELETE', { id: GUILD }]);
  expect(previous.name).toBe('guild');
  expect(await testCache.storedKeys()).toEqual(['fences:{0}', 'me', 'me-updated-at', 'users:1', 'users:7']);
});

test('only a guild that is new is a join, and one joined during an outage counts when it arrives', async () => {
  await testCache.writer.reconcile([GUILD, '200'], () => true, Date.now());
  const annotations = await apply(
    ['GUILD_CREATE', guild()],
    ['GUILD_CREATE', { id: '200' }],
    ['GUILD_CREATE', { id: '300' }],
    ['GUILD_CREATE', { id: '300' }],
    ['GUILD_CREATE', { id: '400', unavailable: false }],
    ['GUILD_CREATE', { id: '500', unavailable: true }],
    ['GUILD_CREATE', { id: '500', unavailable: false }],
  );
  expect(annotations.map(({ joined }) => joined)).toEqual([false, false, true, false, false, false, true]);
});

test("READY purges the shard's own unlisted guilds and no others", async () => {
  await apply(['GUILD_CREATE', { id: '200' }], ['GUILD_CREATE', { id: '300' }]);
  await testCache.writer.reconcile(['200'], (id) => id !== '300', Date.now());
  expect(await cache.guilds.ids()).toEqual(['200', '300']);
  expect(await cache.channels.get('10')).toBeUndefined();
});

test('a guild that loads again loses what is no longer listed, and members only if the list is complete', async () => {
  await apply([
    'GUILD_CREATE',
    guild({ roles: [role(GUILD), role('5')], members: [member('2')], emojis: [{ id: '3' }] }),
  ]);
  await apply(['MESSAGE_CREATE', message('20')], ['GUILD_CREATE', guild({ channels: [] })]);
  expect([await cache.channels.get('10'), await cache.messages.count('10'), await cache.emojis.count(GUILD)]).toEqual([
    undefined,
    0,
    0,
  ]);
  expect(ids(await cache.roles.list(GUILD))).toEqual([GUILD]);
  expect(await cache.members.count(GUILD)).toBe(3);
  await apply(['GUILD_CREATE', guild({ member_count: 2 })]);
  expect((await cache.members.page(GUILD)).map((one) => one.user.id)).toEqual(['1', '7']);
});

test('deleting a channel removes its threads, messages, stage and scheduled events', async () => {
  await apply(
    ['THREAD_CREATE', thread('11', '10')],
    ['THREAD_UPDATE', thread('12', '10', { thread_metadata: { archived: true } })],
    ['MESSAGE_CREATE', message('20', { channel_id: '11' })],
    ['STAGE_INSTANCE_CREATE', inGuild({ id: '30', channel_id: '10' })],
    ['GUILD_SCHEDULED_EVENT_CREATE', inGuild({ id: '40', channel_id: '10', status: 1 })],
  );
  expect(ids(await cache.channels.threads(GUILD))).toEqual(['11']);
  await apply(['CHANNEL_DELETE', channel('10')]);
  expect((await testCache.storedKeys()).filter((key) => /channels|messages|stage|scheduled/.test(key))).toEqual([]);
});

test('a thread sync replaces the active threads of the parents it names, or of all', async () => {
  await apply(['THREAD_CREATE', thread('11', '10')], ['THREAD_CREATE', thread('16', '15')]);
  const members = [{ id: '12', user_id: BOT.id }];
  await apply(['THREAD_LIST_SYNC', inGuild({ channel_ids: ['10'], threads: [thread('12', '10')], members })]);
  expect(await cache.channels.threads(GUILD)).toEqual([thread('12', '10', { member: members[0] }), thread('16', '15')]);
  await apply(['THREAD_LIST_SYNC', inGuild({ threads: [], members: [] })]);
  expect(await cache.channels.threads(GUILD)).toEqual([]);
});

test('a channel that becomes hidden is replaced, and its threads and messages go', async () => {
  await apply(['THREAD_CREATE', thread('11', '10')], ['MESSAGE_CREATE', message('20')]);
  await apply(['CHANNEL_UPDATE', channel('10', { flags: 1 << 17 })]);
  expect(await cache.channels.getMany(['10', '11'])).toEqual([channel('10', { flags: 1 << 17 }), undefined]);
  expect(await cache.messages.list('10')).toEqual([]);
});

test('repeated joins and removals count once', async () => {
  const join = ['GUILD_MEMBER_ADD', inGuild(member('2'))];
  const leave = (id) => ['GUILD_MEMBER_REMOVE', inGuild({ user: user(id) })];
  await apply(['MESSAGE_CREATE', message('20', { type: 7, author: user('2'), member: { roles: [] } })], join, join);
  expect((await cache.guilds.get(GUILD)).member_count).toBe(101);
  await apply(leave('2'), leave('55'));
  await apply(leave('2'), leave('55'));
  expect((await cache.guilds.get(GUILD)).member_count).toBe(99);
});

test('messages are bounded by id, move last_message_id, and cache their author unless it is a webhook', async () => {
  await apply(...['98', '99', '101'].map((id) => ['MESSAGE_CREATE', message(id)]));
  await apply(['MESSAGE_CREATE', message('102', { author: user('2'), member: { roles: [], nick: 'two' } })]);
  expect(ids(await cache.messages.list('10'))).toEqual(['99', '101', '102']);
  await apply(
    ['MESSAGE_CREATE', message('103', { author: user('3'), webhook_id: '3' })],
    ['MESSAGE_CREATE', message('100')],
  );
  await apply(['CHANNEL_UPDATE', channel('10', { last_message_id: '98' })]);
  expect(ids(await cache.messages.list('10'))).toEqual(['101', '102', '103']);
  expect((await cache.channels.get('10')).last_message_id).toBe('103');
  expect(await cache.members.get(GUILD, '2')).toMatchObject({ nick: 'two', user: user('2') });
  expect(await cache.users.get('3')).toBeUndefined();
});

test('a presence never overwrites a user, and a deleted role leaves its members', async () => {
  await apply(
    ['GUILD_ROLE_CREATE', inGuild({ role: role('5') })],
    ['GUILD_MEMBER_UPDATE', inGuild(member('1', { roles: ['5'] }))],
  );
  await apply(
    ['PRESENCE_UPDATE', inGuild({ user: { id: '1', username: 5 }, status: 'idle' })],
    ['GUILD_ROLE_DELETE', inGuild({ role_id: '5' })],
  );
  expect(await cache.users.get('1')).toEqual(user('1'));
  expect((await cache.members.get(GUILD, '1')).roles).toEqual([]);
});

test('a lagging partition does not undo a later update of a user', async () => {
  const lagging = testCache.writerWith(1, 1);
  const entries = testCache.entriesOf(
    [['GUILD_MEMBER_ADD', { ...member('1', { user: user('1', { username: 'old' }) }), guild_id: '200' }]],
    Date.now() - 60_000,
  );
  await lagging.store.write((await lagging.plan(entries, new Map())).phases);
  expect(await cache.users.get('1')).toEqual(user('1'));
});

test('resources can be off, and extensions can keep chosen fields', async () => {
  const lean = createTestCache(redis.client, { ttls: { members: 60 }, fields: { members: ['nick'] } });
  await lean.apply(
    ['GUILD_CREATE', guild({ members: [member('1', { nick: 'a', deaf: true })] })],
    ['MESSAGE_CREATE', message('20')],
  );
  expect(await lean.cache.members.get(GUILD, '1')).toEqual(inGuild({ user: user('1'), roles: [], nick: 'a' }));
  expect((await lean.storedKeys()).filter((key) => /^(channels|guilds|roles|users|messages):/.test(key))).toEqual([]);
});

test('renewal extends a guild that is due, and leaves archived threads to expire', async () => {
  await apply(
    ...['12', '13'].map((id) => ['THREAD_UPDATE', thread(id, '10', { thread_metadata: { archived: true } })]),
  );
  const keys = [
    ['channels', '10'],
    ['members', GUILD],
    ['channels', '12'],
  ].map(([name, id]) => testCache.keys.of(name, id));
  for (const key of keys) await redis.client.expire(key, 100);
  await redis.client.del(testCache.keys.of('channels', '13'));
  const isRenewed = () => Promise.all(keys.map(async (key) => (await redis.client.ttl(key)) > 100));
  await renewGuilds(testCache.writer, Date.now());
  expect(await isRenewed()).toEqual([false, false, false]);
  await renewGuilds(testCache.writer, Date.now() + 1_000_000);
  expect(await isRenewed()).toEqual([true, true, false]);
  expect((await redis.client.hkeys(testCache.keys.channelIndex(GUILD))).sort()).toEqual(['10', '12']);
});
