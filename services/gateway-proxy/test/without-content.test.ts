import { expect, test } from 'vitest';
import { CONTENT_REMOVERS, withoutContent } from '../src/delivery/without-content.ts';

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

test("an auto moderation action loses the user's text, and keeps the rule's keyword", () => {
  const action = { content: 'a bad word', matched_content: 'bad', matched_keyword: 'ba*' };
  expect(CONTENT_REMOVERS.get('AUTO_MODERATION_ACTION_EXECUTION')(action, '1')).toEqual({
    content: '',
    matched_content: null,
    matched_keyword: 'ba*',
  });
});
