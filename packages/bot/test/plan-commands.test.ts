import { expect, test } from 'vitest';
import { planCommands } from '../src/index.ts';

const option = { type: 4, name: 'n', description: 'N' };
const ours = { type: 1, name: 'a', description: 'A', contexts: [0, 1], integration_types: [0], options: [option] };

const plan = (wanted, registered, owners = {}, prune = false) =>
  planCommands({ wanted, registered, group: 'us', owners: new Map(Object.entries(owners)), prune });

test('fields that Discord adds, default values and the order of unordered lists do not count as differences', () => {
  const wanted = { ...ours, name_localizations: { fr: 'a' }, options: [{ ...option, required: false }] };
  const readBack = { ...ours, id: '1', version: '2', nsfw: false, contexts: [1, 0], name_localizations: null };
  expect(plan([wanted], [readBack])).toEqual({ changes: [{ action: 'unchanged', label: '/a' }], list: undefined });
});

test.for([
  [{ description: 'B' }, 'description'],
  [{ default_member_permissions: '0' }, 'default_member_permissions'],
  [{ contexts: [0] }, 'contexts'],
  [{ description_localizations: { de: 'Ä' } }, 'description_localizations'],
  [{ options: [{ ...option, min_value: 0 }] }, 'options'],
  [{ options: [{ ...option, choices: [{ name: '0', value: 0 }] }] }, 'options'],
  [{ options: undefined }, 'options'],
])('%j is a difference', ([change, detail]) => {
  expect(plan([{ ...ours, ...change }], [ours]).changes).toEqual([{ action: 'update', label: '/a', detail }]);
});

test('a group deletes only its own commands, and deletes commands without an owner only with prune', () => {
  const registered = [...['mine', 'theirs', 'stray'].map((name) => ({ type: 1, name })), { type: 4, name: 'launch' }];
  const owners = { '1 mine': 'us', '1 theirs': 'them' };
  const left = (prune: boolean) => plan([], registered, owners, prune).list.map(({ name }) => name);
  expect(left(false)).toEqual(['theirs', 'stray', 'launch']);
  expect(left(true)).toEqual(['theirs', 'launch']);
});

test('a command that another group has registered too names that group', () => {
  expect(plan([ours], [ours], { '1 a': 'them' }).changes).toMatchObject([{ otherOwner: 'them' }]);
});
