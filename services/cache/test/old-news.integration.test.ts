import { parseConfig } from '@shardyard/config';
import { createEventCaches } from '@shardyard/drc';
import { startRedis } from '@shardyard/harness';
import { afterAll, expect, test } from 'vitest';
import { BOT, channel, createTestCache, GUILD, guild, member, message, role } from './test-cache.ts';

const redis = await startRedis();
afterAll(() => redis.close());
const inGuild = (fields) => ({ guild_id: GUILD, ...fields });
const moderator = member('2', { roles: ['50'] });

async function start(options = {}) {
  const made = createTestCache(redis.client, { memberMaxAgeMs: 900_000, membersAge: true, ...options });
  await redis.client.set(made.keys.policy, JSON.stringify(made.writer.layout.policy));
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
  expect((await cache.channels.get('10')).status).toBeNull();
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
