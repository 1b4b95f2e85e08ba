import { Readable } from 'node:stream';
import { afterAll, describe, expect, test } from 'vitest';
import { startRecorder } from '../checks/record-requests.ts';
import { createRestClient, isRestResult } from '../src/rest/index.ts';

const ANSWERS = {
  '/guilds/1/templates': [{ code: 'found' }],
  '/guilds/2/templates': [],
  '/invites/abc/target-users': Buffer.from('user_id\r\n11\r\n12\r\n'),
  '/avatar.png?size=64': Buffer.from('png'),
};
const recorder = await startRecorder(({ url }) => ANSWERS[url] ?? { channel_id: '1' });
afterAll(() => recorder.close());
const rest = createRestClient({ url: recorder.url, secret: 's', applicationId: '5' });

const send = (name, ...args) => recorder.record(() => rest[name](...args));
const ids = (count) => Array.from({ length: count }, (_, index) => String(index + 1));
const IMAGE = 'data:image/png;base64,cG5n';
const blob = new Blob(['text']);

// biome-ignore format: each row is a method, its arguments, its request and its body.
const REQUESTS = [
  ['executeWebhook', ['1', 't', { wait: true, threadId: 2n, files: [{ name: 'a', blob }] }], 'POST /webhooks/1/t?wait=true&thread_id=2', { 'files[0]': 'a: text' }],
  ['executeWebhook', ['1', 't', { components: [] }], 'POST /webhooks/1/t?with_components=true', { components: [] }],
  ['editOriginalWebhookMessage', ['1', 't', { content: 'a', threadId: '2' }], 'PATCH /webhooks/1/t/messages/@original?thread_id=2', { content: 'a' }],
  ['editWebhookMessage', ['1', 't', '3', { content: 'a', threadId: '2' }], 'PATCH /webhooks/1/t/messages/3?thread_id=2', { content: 'a' }],
  ['sendSoundboardSound', ['1', { soundId: '2' }], 'POST /channels/1/send-soundboard-sound', { sound_id: '2' }],
  ['modifyGuildSoundboardSound', ['1', '2', { name: 'a' }], 'PATCH /guilds/1/soundboard-sounds/2', { name: 'a' }],
  ['syncGuildTemplate', ['1', 'given'], 'PUT /guilds/1/templates/given'],
  ['syncGuildTemplate', ['1'], 'PUT /guilds/1/templates/found'],
  ['getScheduledEvent', ['1', '2', { withUserCount: true }], 'GET /guilds/1/scheduled-events/2?with_user_count=true'],
  ['createScheduledEvent', ['1', { location: 'Park' }], 'POST /guilds/1/scheduled-events', { privacy_level: 2, entity_metadata: { location: 'Park' } }],
  ['editScheduledEvent', ['1', '2', { location: 'Park' }], 'PATCH /guilds/1/scheduled-events/2', { entity_metadata: { location: 'Park' } }],
  ['getReactions', ['1', '2', '<a:wave:3>', { type: 1, limit: 5 }], 'GET /channels/1/messages/2/reactions/wave%3A3?type=1&limit=5'],
  ['editChannel', ['1', { defaultFormLayout: 2 }], 'PATCH /channels/1', { default_forum_layout: 2 }],
  ['editChannelPositions', ['1', [{ id: '2', lockPositions: true }]], 'PATCH /guilds/1/channels', [{ id: '2', lock_permissions: true }]],
  ['editWelcomeScreen', ['1', { welcomeScreen: [] }], 'PATCH /guilds/1/welcome-screen', { welcome_channels: [] }],
  ['editGuildOnboarding', ['1', { prompts: [{ options: [{ emoji: { name: 'x' } }] }] }], 'PUT /guilds/1/onboarding', { prompts: [{ options: [{ emoji_name: 'x' }] }] }],
  ['editApplicationInfo', [{ interactionEndpointUrl: 'u' }], 'PATCH /applications/@me', { interactions_endpoint_url: 'u' }],
  ['getPrivateJoinedArchivedThreads', ['1', { before: 1_420_070_400_001 }], 'GET /channels/1/users/@me/threads/archived/private?before=4194304'],
  ['listEntitlements', ['5', { skuIds: [1n, '2'], excludeDeleted: false }], 'GET /applications/5/entitlements?sku_ids=1%2C2&exclude_deleted=false'],
  ['createWebhook', ['1', { name: 'a', avatar: IMAGE }], 'POST /channels/1/webhooks', { name: 'a', avatar: IMAGE }],
  ['editBotProfile', [{ botAvatarURL: `${recorder.url}/avatar.png?size=64`, botBannerURL: null }], 'PATCH /users/@me', { avatar: IMAGE, banner: null }],
  ['exchangeToken', ['5', 's', Object.freeze({ grantType: 'client_credentials', scope: ['a', 'b'] })], 'POST /oauth2/token', { grant_type: 'client_credentials', scope: 'a b' }],
  ['createRole', ['1', { permissions: ['PIN_MESSAGES', 'BYPASS_SLOWMODE', 'SET_VOICE_CHANNEL_STATUS', 'KickMembers'] }], 'POST /guilds/1/roles', { permissions: String(2n ** 51n + 2n ** 52n + 2n ** 48n + 2n) }],
  ['pinMessage', ['1', '2'], 'PUT /channels/1/messages/pins/2'],
  ['unpinMessage', ['1', '2'], 'DELETE /channels/1/messages/pins/2'],
  ['getChannelPins', ['1', { limit: 2 }], 'GET /channels/1/messages/pins?limit=2'],
  ['searchMessages', ['1', { content: 'a&b=c', authorId: ['2', '3'] }], 'GET /guilds/1/messages/search?content=a%26b%3Dc&author_id=2&author_id=3'],
  ['getThreadMembers', ['1', { withMember: true }], 'GET /channels/1/thread-members?with_member=true'],
  ['editRoleConnectionMetadata', [[{ key: 'level', nameLocalizations: { 'en-US': 'a' } }]], 'PUT /applications/5/role-connections/metadata', [{ key: 'level', name_localizations: { 'en-US': 'a' } }]],
  ['editInviteTargetUsers', ['abc', ['11', 12n]], 'PUT /invites/abc/target-users', { target_users_file: 'users.csv: user_id\n11\n12' }],
  ['editMessage', ['1', '2', 'text'], 'PATCH /channels/1/messages/2', { content: 'text' }],
  ['executeWebhook', ['5', 't', { flags: 64 }], 'POST /webhooks/5/t', { flags: 64 }],
  ['editFollowupMessage', ['t', '2', { flags: 64 }], 'PATCH /webhooks/5/t/messages/2', { flags: 64 }],
  ['sendFollowupMessage', ['t', { ephemeral: true, flags: 4 }], 'POST /webhooks/5/t', { flags: 68 }],
  ['sendInteractionResponse', ['1', 't', { type: 4, data: { ephemeral: true } }], 'POST /interactions/1/t/callback', { type: 4, data: { flags: 64 } }],
];

test.each(REQUESTS)('%s sends the request that Discord documents (%#)', async (name, args, line, body) => {
  const request = (await send(name, ...args)).at(-1);
  expect([`${request.method} ${request.url}`, request.body]).toEqual([line, body]);
});

test.each([
  [0, []],
  [1, ['/channels/1/messages/1']],
  [201, [100, 100, '/channels/1/messages/201']],
  [250, [100, 100, 50]],
])('deleteMessages deletes each of %i messages once', async (count, expected) => {
  const requests = await send('deleteMessages', '1', [...ids(count), ...ids(count).map(BigInt)], 'Spam');
  expect(requests.map(({ url, body }) => body?.messages.length ?? url)).toEqual(expected);
  expect(requests.flatMap(({ url, body }) => body?.messages ?? url.split('/').at(-1))).toEqual(ids(count));
  expect(requests.filter(({ reason }) => reason !== 'Spam')).toEqual([]);
});

test("an invite's users are read from Discord's CSV, and a guild without a template is named", async () => {
  expect(await rest.getInviteTargetUsers('abc')).toEqual(['11', '12']);
  await expect(rest.syncGuildTemplate('2')).rejects.toThrow('The guild 2 has no template');
});

test.each([
  ['createGuild', [{ name: 'a' }], 'Discord has removed'],
  ['createGuildFromTemplate', ['code', { name: 'a' }], 'Discord has removed'],
  ['deleteGuild', ['1'], 'Discord has removed'],
  ['editGuildMfaLevel', ['1', 1], 'Discord has removed'],
  ['sendFollowupMessage', ['t', { content: 'a', ephermal: true }], '"ephermal". Did you mean "ephemeral"?'],
  ['sendMessage', ['1', { embed: {} }], '"embed". Did you mean "embeds"?'],
  ['sendMessage', ['1', { Content: 'a' }], '"Content". Did you mean "content"?'],
  ['sendMessage', ['1', { allowedMention: {} }], 'Did you mean "allowed_mentions"?'],
  ['sendMessage', ['1', { content: 'a', ephemeral: true }], 'can be ephemeral'],
  ['sendInteractionResponse', ['1', 't', { type: 7, data: { ephemeral: true } }], 'can be ephemeral'],
  ['sendMessage', ['1', { content: 'a', flags: 68 }], 'can be ephemeral'],
  ['executeWebhook', ['1', 't', { content: 'a', flags: 64 }], 'can be ephemeral'],
  ['createForumThread', ['1', { name: 'a', message: { content: 'a', flags: 64 } }], 'can be ephemeral'],
  ['sendFollowupMessage', ['t', { content: 'a', private: true }], '"private". Did you mean "ephemeral"?'],
  ['sendInteractionResponse', ['1', 't', { type: 4, data: { hidden: true } }], '"hidden". Did you mean "ephemeral"?'],
  ['sendMessage', ['1', undefined], 'must be a string or an object'],
  ['sendMessage', ['1', { files: [{ name: 'a' }] }], 'files[0] has no text, bytes'],
  ['sendMessage', ['1', { files: [{ name: 'a', data: { a: 1 } }] }], 'files[0] has no text, bytes'],
  ['sendMessage', ['1', { files: [{ name: 'a', data: Promise.resolve('') }] }], 'Await it'],
  ['sendMessage', ['1', { files: [{ name: 'a', blob }, { blob }] }], 'files[1] needs a name'],
  ['sendMessage', ['1', { files: [{ name: 'a', attachment: 'package.json' }] }], 'paths and URLs are not opened'],
  ['sendMessage', ['1', { files: ['package.json'] }], 'files[0] must be an object'],
  ['sendMessage', ['1', { files: { name: 'a', blob } }], 'files must be a list'],
  ['createRole', ['1', { permissions: ['FLY'] }], '"FLY" is not a permission'],
])('%s refuses bad input and sends nothing (%#)', async (name, args, message) => {
  expect(await recorder.record(() => expect(rest[name](...args)).rejects.toThrow(message))).toEqual([]);
});

test('a received message, and a field that Discord may add, are sent as they are', async () => {
  expect(await send('editMessage', '1', '2', { id: '3', thread: {}, stickerItems: [] })).toHaveLength(1);
  const [{ body }] = await send('editMessage', '1', '2', { sharedClientTheme: {} });
  expect(body).toEqual({ shared_client_theme: {} });
});

describe.each([
  ['sendMessage', (message) => ['1', message], (body) => body],
  ['editMessage', (message) => ['1', '2', message], (body) => body],
  ['executeWebhook', (message) => ['1', 't', message], (body) => body],
  ['sendFollowupMessage', (message) => ['t', message], (body) => body],
  ['editOriginalInteractionResponse', (message) => ['t', message], (body) => body],
  ['sendInteractionResponse', (data) => ['1', 't', { type: 4, data }], (body) => body.data],
  ['createForumThread', (message) => ['1', { name: 'a', message }], (body) => body.message],
])('%s', (name, argumentsFor, messageIn) => {
  test('uploads every form of a file, with its description', async () => {
    const files = [
      { name: '0', data: 'text', description: 'First' },
      { name: '1', blob },
      { name: '2', attachment: Buffer.from('..text').subarray(2) },
      { name: '3', attachment: Readable.from(['te', Buffer.from('xt')]) },
      { name: '4', data: await blob.arrayBuffer() },
      new File(['text'], '5'),
    ];
    const [{ body }] = await send(name, ...argumentsFor({ files }));
    for (const index of files.keys()) expect(body[`files[${index}]`]).toBe(`${index}: text`);
    expect(messageIn(body).files).toBeUndefined();
    expect(messageIn(body).attachments).toHaveLength(files.length);
    expect(messageIn(body).attachments[0]).toEqual({ id: 0, filename: '0', description: 'First' });
  });
});

test("an edit keeps the message's files unless it lists the attachments", async () => {
  const files = [{ name: 'a', blob }];
  const attachmentsOf = async (message) => (await send('editMessage', '1', '2', message))[0].body.attachments;
  expect(await attachmentsOf({ files })).toBeUndefined();
  expect(await attachmentsOf({ files, attachments: [{ id: '99' }] })).toEqual([{ id: '99' }, { id: 0, filename: 'a' }]);
  expect(await attachmentsOf({ files, attachments: [{ id: '0' }] })).toEqual([{ id: '0' }]);
});

test('a result can be told from an object that a handler wrote', async () => {
  const sent = await rest.sendMessage('1', 'a');
  expect([sent, await rest.makeRequest('GET', '/gateway')].map(isRestResult)).toEqual([true, true]);
  expect([{ ...sent }, 'text', undefined].map(isRestResult)).toEqual([false, false, false]);
  const snakeCased = await createRestClient({ url: recorder.url }).preferSnakeCase(true).getChannel('1');
  expect([snakeCased, isRestResult(snakeCased)]).toEqual([{ channel_id: '1' }, true]);
});
