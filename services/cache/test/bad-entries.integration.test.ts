import { startRedis } from '@shardyard/harness';
import fc from 'fast-check';
import { afterAll, expect, test } from 'vitest';
import { BOT, channel, createTestCache, GUILD, guild, member, message, role, thread, user } from './test-cache.ts';

const redis = await startRedis();
afterAll(() => redis.close());

async function applyAll(testCache, events) {
  const plan = await testCache.writer.plan(testCache.entriesOf(events), new Map());
  await testCache.writer.store.write(plan.phases);
  return plan.setAside.map(({ error }) => error.message);
}

const nested = (depth) => `{"id":"10","x":${'['.repeat(depth)}${']'.repeat(depth)}}`;

test.each([
  ['not JSON', () => '{"id":'],
  ['not an object', () => 'null'],
  ['id is not an id', () => '{"id":"10:*"}'],
  ['nested over 128 deep', () => nested(1_000_000)],
  ['too many objects', () => `{"x":[${'{},'.repeat(2_000_000)}{}]}`],
  ['larger than', () => ' '.repeat(64 * 2 ** 20 + 1)],
])('an entry is set aside with "%s", and its neighbours are applied', async (reason, text) => {
  const testCache = createTestCache(redis.client);
  const events = [channel('1'), text(), channel('2')].map((data) => ['CHANNEL_CREATE', data]);
  expect(await applyAll(testCache, events)).toEqual([expect.stringContaining(reason)]);
  expect(await testCache.cache.channels.list(GUILD)).toHaveLength(2);
});

test("brackets in people's text are not nesting", async () => {
  const data = message('20', { content: `\\"${'[{'.repeat(1_000)}` });
  expect(await applyAll(createTestCache(redis.client), [['MESSAGE_CREATE', data]])).toEqual([]);
});

test('an event that fails halfway leaves no trace', async () => {
  const testCache = createTestCache(redis.client);
  expect(await applyAll(testCache, [['GUILD_CREATE', guild({ members: [{ user: {} }] })]])).toHaveLength(1);
  expect(await testCache.storedKeys()).toEqual(['fences:{0}']);
});

test('values that another program stored in the cache keys are replaced', async () => {
  const testCache = createTestCache(redis.client);
  await redis.client.set(testCache.keys.of('channels', '10'), 'not JSON');
  await redis.client.set(testCache.keys.of('messages', '10'), 'a string');
  await redis.client.lpush(testCache.keys.of('users', '1'), 'a list');
  await testCache.apply(['CHANNEL_UPDATE', channel('10')], ['MESSAGE_CREATE', message('20')]);
  expect(await testCache.cache.channels.get('10')).toMatchObject({ last_message_id: '20' });
  expect(await testCache.cache.messages.list('10')).toEqual([message('20')]);
});

test('a damaged event of any type never makes the writer or a reader throw', async () => {
  const testCache = createTestCache(redis.client);
  // One payload with the fields of every event, so that each gets past its first check.
  const whole = {
    ...guild({ threads: [thread('11', '10')] }),
    ...thread('20', '10'),
    ...message('20'),
    ...{ user: user('1'), member: member('1'), role: role('5'), role_id: '5', user_id: '1', message_id: '20' },
    ...{ emoji: { name: 'x' }, emojis: [{ id: '3' }], stickers: [], ids: ['20'], guild_scheduled_event_id: '20' },
    ...{
      roles: [],
      reactions: [],
      presences: [],
      removed_member_ids: [],
      added_members: [],
      not_found: [],
      user_count: 1,
    },
  };
  const names = fc.constantFrom(...Object.keys(whole), '__proto__', 'toJSON', 'flags', 'last_message_id');
  const junk = fc.oneof(
    fc.jsonValue({ maxDepth: 2 }),
    fc.dictionary(names, fc.jsonValue({ maxDepth: 1 })),
    fc.constant({ toString: 0, valueOf: 0 }),
  );
  const event = fc.tuple(fc.constantFrom(...testCache.writer.eventTypes), fc.dictionary(names, junk, { maxKeys: 3 }));
  const property = fc.asyncProperty(fc.array(event, { maxLength: 30 }), async (events) => {
    await applyAll(
      testCache,
      events.map(([t, damage]) => [t, { ...whole, ...damage }]),
    );
    await testCache.apply(['READY', { user: BOT }], ['GUILD_MEMBER_UPDATE', { ...member('1'), guild_id: GUILD }]);
    await testCache.cache.members.page(GUILD);
    await testCache.cache.channels.threads(GUILD);
    await testCache.apply(['GUILD_CREATE', guild()], ['MESSAGE_CREATE', message('21')]);
    expect(await testCache.cache.messages.get('10', '21')).toEqual(message('21'));
  });
  await fc.assert(property, { seed: 5, numRuns: 200 });
});
