import { parseConfig } from '@shardyard/config';
import { createEventCaches } from '@shardyard/drc';
import { connectBroker, startCluster, startRedis } from '@shardyard/harness';
import { afterAll, expect, test } from 'vitest';
import { BOT, channel, createTestCache, GUILD, guild, member, message, role } from './test-cache.ts';

const redis = await startRedis();
afterAll(() => redis.close());
const inGuild = (fields) => ({ guild_id: GUILD, ...fields });
const moderator = member('2', { roles: ['50'] });

async function start(options = {}, client = redis.client) {
  const made = createTestCache(client, { memberMaxAgeMs: 900_000, membersAge: true, ...options });
  await client.set(made.keys.policy, JSON.stringify(made.writer.layout.policy));
  const applyAt = async (at, ...events) =>
    made.writer.store.write((await made.writer.plan(made.entriesOf(events, at), new Map())).phases);
  const loaded = guild({ roles: [role(GUILD), role('50', 2n)], members: [moderator, member(BOT.id)] });
  await applyAt(Date.now() - (options.loadedMsAgo ?? 60_000), ['READY', { user: BOT }], ['GUILD_CREATE', loaded]);
  return { ...made, applyAt };
}

test('a member ages without the intent, the bot does not, and fetch asks Discord once', async () => {
  let requests = 0;
  const rest = async () => member('2', { nick: `request ${++requests}` });
  const { cache } = await start({ loadedMsAgo: 901_000, rest });
  expect(await cache.permissions.inGuild(GUILD, '2')).toBe('unknown');
  expect(await cache.permissions.inGuild(GUILD, BOT.id)).toBe(0n);
  await cache.members.fetch(GUILD, '2');
  expect(await cache.members.fetch(GUILD, '2')).toMatchObject({ nick: 'request 1', roles: [] });
  const withIntent = await start({ loadedMsAgo: 901_000, membersAge: false });
  expect(await withIntent.cache.permissions.inGuild(GUILD, '2')).toBe(2n);
});

test("a message's handlers know an author who has aged", async () => {
  const { prefix } = await start({ loadedMsAgo: 901_000 });
  const data = message('30', { author: moderator.user, member: { roles: ['50'] } });
  const cache = createEventCaches(redis.client, { prefix }).forEvent({
    type: 'MESSAGE_CREATE',
    data,
    timeMs: Date.now(),
  });
  expect(await cache.permissions.inGuild(GUILD, '2')).toBe(2n);
});

test('the latest news of a member wins, in whatever order it is applied', async () => {
  const { prefix, cache, applyAt } = await start();
  const { forEvent, saveMembers } = createEventCaches(redis.client, { prefix });
  const now = Date.now();
  const resolved = { members: { 2: { roles: [] } }, users: { 2: moderator.user } };
  const demoted = { type: 'INTERACTION_CREATE', data: inGuild({ data: { resolved } }), timeMs: now - 3_000 };
  const bitsIn = (reader) => reader.permissions.inGuild(GUILD, '2');
  expect([await bitsIn(forEvent(demoted)), await bitsIn(cache)]).toEqual([0n, 2n]);
  await saveMembers(demoted);
  await applyAt(now - 4_000, ['GUILD_MEMBER_UPDATE', inGuild({ ...moderator, nick: 'older' })]);
  expect(await bitsIn(cache)).toBe(0n);
  await applyAt(now - 2_000, ['GUILD_MEMBER_UPDATE', inGuild({ ...moderator, nick: 'older' })]);
  await saveMembers(demoted);
  expect([await bitsIn(forEvent(demoted)), await bitsIn(cache)]).toEqual([2n, 2n]);
  await applyAt(now - 1_000, ['GUILD_MEMBER_REMOVE', inGuild({ user: moderator.user })]);
  await saveMembers(demoted);
  expect(await cache.members.get(GUILD, '2')).toBeUndefined();
});

const demotionAt = (timeMs) => ({ type: 'INTERACTION_CREATE', data: inGuild({ member: member('2') }), timeMs });

test('a demotion is stored after the maximum age was lowered', async () => {
  const { prefix, keys, writer, cache } = await start();
  await redis.client.set(keys.policy, JSON.stringify({ ...writer.layout.policy, memberMaxAgeMs: 300_000 }));
  await createEventCaches(redis.client, { prefix }).saveMembers(demotionAt(Date.now()));
  expect(await cache.permissions.inGuild(GUILD, '2')).toBe(0n);
});

test('the members of interactions are gone when the bot has left their guild', async () => {
  const { prefix, cache, apply } = await start();
  await createEventCaches(redis.client, { prefix }).saveMembers(demotionAt(Date.now()));
  await apply(['GUILD_DELETE', { id: GUILD }]);
  expect(await cache.members.get(GUILD, '2')).toBeUndefined();
});

test('a half-written batch does not bring back the roles of a member who has aged', async () => {
  const { cache, writer, entriesOf } = await start({ loadedMsAgo: 901_000 });
  const data = message('30', { author: moderator.user, member: { roles: [] } });
  const seen = [];
  for (const groups of (await writer.plan(entriesOf([['MESSAGE_CREATE', data]]), new Map())).phases) {
    await writer.store.write([groups]);
    seen.push(await cache.permissions.inGuild(GUILD, '2'));
  }
  expect(seen).toEqual(['unknown', 'unknown', 0n]);
});

test.each([
  ['a known author, where members age', true, '2', 0],
  ['a known author, with the intent', false, '2', 0],
  ['a new author, with the intent', false, '3', 0],
  ['a new author, where members age', true, '3', 1],
])('a message writes news only where it is needed: %s', async (_, membersAge, id, writes) => {
  const { keys, writer, entriesOf } = await start({ membersAge });
  const data = message('30', { author: member(id).user, member: { roles: ['50'] } });
  const { phases } = await writer.plan(entriesOf([['MESSAGE_CREATE', data]]), new Map());
  expect(phases.flat(2).filter(([, key]) => key === keys.memberNews(GUILD, id))).toHaveLength(writes);
});

test('under the policy of a cache service that records no news, members are read as they are stored', async () => {
  const { prefix, cache, storedKeys } = await start({ memberMaxAgeMs: undefined, membersAge: undefined });
  await createEventCaches(redis.client, { prefix }).saveMembers(demotionAt(Date.now()));
  expect(await cache.permissions.inGuild(GUILD, '2')).toBe(2n);
  expect((await storedKeys()).filter((key) => key.startsWith('member-news'))).toEqual([]);
});

test('on a Cluster, the latest news of a member wins too', async ({ onTestFinished }) => {
  const cluster = await startCluster();
  const broker = connectBroker(cluster.url);
  onTestFinished(() => broker.close().then(() => cluster.close()));
  const { prefix, cache, applyAt } = await start({}, broker.redis);
  const now = Date.now();
  await createEventCaches(broker.redis, { prefix }).saveMembers(demotionAt(now - 2_000));
  await applyAt(now - 3_000, ['GUILD_MEMBER_UPDATE', inGuild(moderator)]);
  expect(await cache.permissions.inGuild(GUILD, '2')).toBe(0n);
  await applyAt(now - 1_000, ['GUILD_MEMBER_UPDATE', inGuild(moderator)]);
  expect(await cache.permissions.inGuild(GUILD, '2')).toBe(2n);
});

test("a READY that another partition applies late does not undo a change of the bot's user", async () => {
  const { cache, applyAt, writerWith, entriesOf } = await start();
  const now = Date.now();
  const other = writerWith(1, 1);
  const applyReady = async (at, username) =>
    other.store.write((await other.plan(entriesOf([['READY', { user: { ...BOT, username } }]], at), new Map())).phases);
  await applyAt(now - 2_000, ['USER_UPDATE', { ...BOT, username: 'renamed' }]);
  await applyReady(now - 3_000, 'older');
  expect((await cache.me()).username).toBe('renamed');
  await applyReady(now - 1_000, 'newer');
  expect((await cache.me()).username).toBe('newer');
});

test("a poll's results follow its votes, and a vote that is applied again counts once", async () => {
  const { cache, apply, writer, entriesOf } = await start();
  const vote = (kind, user_id, answer_id) => [
    `MESSAGE_POLL_VOTE_${kind}`,
    inGuild({ channel_id: '10', message_id: '30', user_id, answer_id }),
  ];
  await apply(['MESSAGE_CREATE', message('30', { poll: { results: { is_finalized: false, answer_counts: [] } } })]);
  const entries = entriesOf([vote('ADD', '2', 1), vote('ADD', BOT.id, 2), vote('ADD', '3', 2), vote('REMOVE', '2', 1)]);
  const first = await writer.plan(entries, new Map());
  await writer.store.write(first.phases);
  await writer.store.write((await writer.plan(entries, new Map(first.annotations))).phases);
  const { poll } = await cache.messages.get('10', '30');
  expect(poll.results).toEqual({ is_finalized: false, answer_counts: [{ id: 2, count: 2, me_voted: true }] });
});

test('an ephemeral reply and its edit stay out of the channel', async () => {
  const { cache, apply } = await start();
  await apply(['MESSAGE_CREATE', message('30', { flags: 64 })], ['MESSAGE_UPDATE', message('31', { flags: 64 })]);
  expect(await cache.messages.list('10')).toEqual([]);
});

test('one join counts once, however its time is written', async () => {
  const { cache, apply } = await start();
  const times = ['2026-01-01T10:00:00.123456+00:00', '2026-01-01T10:00:00.123000+00:00', '2026-01-01T10:00:00Z'];
  await apply(...times.map((joined_at) => ['GUILD_MEMBER_ADD', inGuild(member('3', { joined_at }))]));
  expect((await cache.guilds.get(GUILD)).member_count).toBe(101);
});

test("a voice channel's status and start time follow their events, and outlast a channel update", async () => {
  const { cache, apply } = await start();
  await apply(
    ['VOICE_CHANNEL_STATUS_UPDATE', inGuild({ id: '10', status: 'Chess' })],
    ['VOICE_CHANNEL_START_TIME_UPDATE', inGuild({ id: '10', voice_start_time: 5 })],
    ['CHANNEL_UPDATE', channel('10', { type: 2 })],
  );
  expect(await cache.channels.get('10')).toMatchObject({ status: 'Chess', voice_start_time: 5 });
  await apply(['VOICE_CHANNEL_STATUS_UPDATE', inGuild({ id: '10', status: null })]);
  expect((await cache.channels.get('10')).status).toBe('');
});

test.each([
  ['PRESENCE_UPDATE', 'presences'],
  ['MESSAGE_REACTION_ADD', 'messages'],
  ['VOICE_STATE_UPDATE', 'voice-states'],
])('%s may be ignored only while %s are off', (name, resource) => {
  const read = (state) => parseConfig({ GATEWAY_IGNORE_EVENTS: name, CACHE_TTLS: `${resource}=${state}` });
  expect(read('off').config.GATEWAY_IGNORE_EVENTS).toEqual([name]);
  expect(() => read('on')).toThrow(`${resource}=off`);
});
