import { expect, test } from 'vitest';
import { submissionOf } from '../src/interactions/inputs.ts';

const { textIn, chosenIn } = submissionOf(
  [
    { component: { custom_id: 'name', value: 'Ada' } },
    { component: { custom_id: 'size', value: null } },
    { component: { custom_id: 'roles', values: ['2', 'constructor', '1'] } },
  ],
  { roles: { 1: { id: '1' }, 2: { id: '2' }, 3: { id: '3' } } },
);

test("a modal's input gives its own text or objects", () => {
  expect([textIn('name'), textIn('size')]).toEqual(['Ada', '']);
  expect(chosenIn('roles')).toEqual({ roles: [{ id: '2' }, { id: '1' }], users: [], channels: [], attachments: [] });
});

test('asking for the wrong input names the mistake', () => {
  expect(() => chosenIn('role')).toThrow('no input "role". Its inputs are: name, size, roles.');
  expect(() => textIn('roles')).toThrow('holds no text');
});
