import { MessageFlags } from 'discord-api-types/v10';
import { expect, test } from 'vitest';
import { isResultOfRequest, pingsAnyone, toOutgoingMessage } from '../src/messages/outgoing-message.ts';

const content = 'Text';

test.for([
  ['ephemeral', 'ephermal ephemral emphemeral efemeral Ephemeral isEphemeral is_ephemeral private hidden secret'],
  ['embeds', 'embed Embeds embds emebds'],
  ['components', 'component compnoents'],
  ['files', 'file'],
  ['flags', 'flag'],
  ['attachments', 'attachment'],
  ['allowed_mentions', 'allowedMention allowed_mention allowedmentions'],
])('a near miss of %s is refused by name', ([field, names]) => {
  for (const name of names.split(' ')) {
    expect(() => toOutgoingMessage({ content, [name]: true })).toThrow(`no field "${name}". Did you mean "${field}"?`);
  }
});

test('other unknown fields are passed on', () => {
  const fields = { content, context: 1, id: 2, score: 3, filename: 'a', mentions: [], withResponse: true };
  expect(toOutgoingMessage(fields).body).toMatchObject(fields);
});

test.for([
  [{ text: content }, 'it has only: text'],
  [{ data: { title: content } }, 'it has only: data'],
  [[content], 'it is a list'],
  [Promise.resolve(content), 'it is [object Promise]'],
  [7, 'it is 7'],
  [{ content, flags: ['Ephermal'] }, 'flags cannot be Ephermal'],
])('%j is not a message', ([message, problem]) => {
  expect(() => toOutgoingMessage(message)).toThrow(problem);
});

test.for([[64], [64n], ['64'], ['Ephemeral'], [[4, 64]], [{ valueOf: () => 68 }]])(
  'the flags %s are private',
  ([flags]) => {
    const { ephemeral, body } = toOutgoingMessage({ content, flags });
    expect([ephemeral, body.flags & MessageFlags.Ephemeral]).toEqual([true, 0]);
  },
);

test("Discord's spelling of a field wins in either order", () => {
  const [allowed_mentions, allowedMentions] = [{ parse: [] }, { parse: ['everyone'] }];
  for (const fields of [
    { allowed_mentions, allowedMentions },
    { allowedMentions, allowed_mentions },
  ]) {
    expect(toOutgoingMessage({ content, ...fields }).body).toEqual({ content, allowed_mentions });
  }
});

test.for([
  [{ id: '1', channel_id: '2', content }, true],
  [{ id: '1', channelId: '2', author: {}, content }, true],
  [[undefined, { id: '1', channel_id: '2', content }], true],
  [{ id: 1, channelId: '2', content }, false],
  [{ content }, false],
])('whether %j is the result of a request is %s', ([value, expected]) => {
  expect(isResultOfRequest(value)).toBe(expected);
});

test.for([
  [{ content: '<@1>', allowed_mentions: { users: ['1'] } }, true],
  [{ content: '<@!1>', allowed_mentions: { parse: ['users'] } }, true],
  [{ content: '@here', allowed_mentions: { parse: ['everyone'] } }, true],
  [{ components: [{ type: 10, content: '<@&1>' }], allowed_mentions: { roles: ['1'] } }, true],
  [{ content: '<@1> <@&2> @everyone', allowed_mentions: { users: ['2'], roles: ['1'] } }, false],
  [{ embeds: [{ title: '<@1>' }], allowed_mentions: { parse: ['users'] } }, false],
])('whether %j pings is %s', ([body, expected]) => {
  expect(pingsAnyone(body)).toBe(expected);
});
