import { expect, test } from 'vitest';
import { buildGuildCreate } from '../src/snapshot/guild-create.ts';
import { emptyLists } from '../src/snapshot/guild-reader.ts';
import { GuildUndo } from '../src/snapshot/guild-undo.ts';

/** `lists` holds the present objects of each list, by id. Each event is its type, payload and annotation. */
function undone(guild, lists, ...events) {
  const contents = { guild, lists: emptyLists() };
  for (const [list, items] of Object.entries(lists)) contents.lists[list] = new Map(Object.entries(items));
  const undo = new GuildUndo();
  for (const event of events) undo.record(...event);
  undo.apply(contents);
  return contents;
}

const member = (id, fields = {}) => ({ user: { id }, roles: [], ...fields });

test('a thread sync and a repeated THREAD_CREATE remove only the threads that were new', () => {
  const [known, synced, added] = ['1', '2', '3'].map((id) => ({ id, name: 'now' }));
  const earlier = (id) => ({ removed: { channels: [{ id, name: 'earlier' }] } });
  const { lists } = undone(
    {},
    { channels: { 1: known, 2: synced, 3: added } },
    ['THREAD_CREATE', known, earlier('1')],
    ['THREAD_LIST_SYNC', { threads: [synced, added] }, earlier('2')],
  );
  expect([...lists.channels.values()]).toEqual(['1', '2'].map((id) => ({ id, name: 'earlier' })));
});

test('a repeated join and the update of an uncached member remove nobody', () => {
  const { guild, lists } = undone(
    { member_count: 3 },
    { members: { 1: member('1'), 2: member('2'), 3: member('3') } },
    ['GUILD_MEMBER_ADD', member('1'), { previousMemberCount: 2, removed: { members: [member('1')] } }],
    ['GUILD_MEMBER_UPDATE', member('2'), {}],
    ['GUILD_MEMBER_ADD', member('3'), { previousMemberCount: 2 }],
  );
  expect([guild.member_count, [...lists.members.keys()]]).toEqual([2, ['1', '2']]);
});

test('a guild that the cache has removed without an event is not rebuilt from an earlier update', () => {
  expect(undone(undefined, {}, ['GUILD_UPDATE', {}, { previous: { name: 'earlier' } }]).guild).toBeUndefined();
});

test('a member that is known only from an update gets the fields that libraries need', () => {
  const contents = undone({ member_count: 1 }, { members: { 1: member('1', { mute: true, roles: ['deleted'] }) } });
  expect(buildGuildCreate(contents, [], 50).members).toEqual([member('1', { flags: 0, deaf: false, mute: true })]);
});
