import { expect, test } from 'vitest';
import { withoutContent } from '../src/delivery/without-content.ts';

const CONTENT = { content: 'a', embeds: [{}], attachments: [{}], components: [{}], poll: {} };
const EMPTY = { content: '', embeds: [], attachments: [], components: [] };

test('content is removed from a message, from the one it replies to, and from the one it forwards', () => {
  const build = (fields: object) => ({
    ...fields,
    referenced_message: fields,
    message_snapshots: [{ message: fields }],
  });
  expect(withoutContent(build(CONTENT), '1')).toEqual(build(EMPTY));
});

test.each([{ author: { id: '1' } }, { mentions: [{ id: '2' }, { id: '1' }] }])('content stays with %j', (fields) => {
  expect(withoutContent({ ...CONTENT, ...fields }, '1')).toEqual({ ...CONTENT, ...fields });
});

test('a partial update gains no fields', () => {
  expect(withoutContent({ id: '5', embeds: [{}] }, '1')).toEqual({ id: '5', embeds: [] });
});
