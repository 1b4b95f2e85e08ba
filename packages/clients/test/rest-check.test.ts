// The check against Discord's OpenAPI description must notice each kind of wrong request.
import { expect, test } from 'vitest';
import { checkMethod } from '../checks/check-method.ts';

const description = {
  paths: {
    '/channels/{channel_id}/notes/{note_id}': {
      patch: {
        operationId: 'edit_note',
        security: [{ BotToken: [] }],
        parameters: [{ name: 'wait', in: 'query', schema: { type: 'boolean' } }],
        requestBody: { content: { 'application/json': { schema: { $ref: '#/components/schemas/Note' } } } },
      },
    },
  },
  components: { schemas: { Note: { type: 'object', properties: { text: { type: 'string' } }, required: ['text'] } } },
};
const args = ['1', '2', { text: 'a', wait: true }];
const samples = { parameters: ['channelId', 'noteId', 'options'], full: [args], minimal: args };

const check = (change) =>
  checkMethod(description, 'edit_note', samples, async ([channelId, noteId, { text, wait }]) => {
    const url = `/channels/${channelId}/notes/${noteId}?wait=${wait}`;
    const request = { method: 'PATCH', url, authorization: 'Bot', encoding: 'application/json', body: { text } };
    return [{ ...request, ...change(request) }];
  });

test('a right request has no problems', async () => {
  expect(await check(() => ({}))).toEqual([]);
});

test.each([
  ['POST /channels/1/notes/2 is not PATCH', () => ({ method: 'POST' })],
  ['/channels/2/notes/1 is not PATCH', () => ({ url: '/channels/2/notes/1' })],
  ['?stay is unknown', ({ url }) => ({ url: url.replace('wait', 'stay') })],
  ['?wait has a value of the wrong form', ({ url }) => ({ url: `${url}thread_id=3` })],
  ['wait has no effect', ({ url }) => ({ url: url.split('?')[0] })],
  ['body.data is unknown', ({ body }) => ({ body: { data: body } })],
  ['body.text is missing', () => ({ body: {} })],
  ['body.text cannot be of the type number', () => ({ body: { text: 1 } })],
  ['the body cannot be multipart/form-data', () => ({ encoding: 'multipart/form-data' })],
  ['does not accept a request without a token', () => ({ authorization: undefined })],
  ['it sends a missing value as text', () => ({ body: { text: 'undefined' } })],
])('the check reports "%s"', async (problem, change) => {
  expect(await check(change)).toContainEqual(expect.stringContaining(problem));
});
