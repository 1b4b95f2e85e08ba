import { expect, test } from 'vitest';
import { Reply } from '../src/index.ts';
import { NO_LIMITS, setUp } from './clients.ts';

const hi = { content: 'hi' };
const button = (custom_id: string) => ({ type: 2, style: 1, label: 'Go', custom_id });

test.each([
  ['', hi, { 'user-agent': 'Mozilla/5.0' }, 403, 'user-agent'],
  ['', 'text', { 'content-type': 'text/plain' }, 400, 'content-type'],
  ['', '{', { 'content-type': 'application/json' }, 400, 'invalid-body'],
  ['', {}, {}, 400, 'invalid-body'],
  ['', hi, { 'x-audit-log-reason': '100%' }, 200, 'audit-log-reason'],
  ['/v5', hi, {}, 400, 'api-version'],
  ['/v8', hi, {}, 200, 'api-version'],
])('a request to "%s" with %j and %j gets %i', async (version, body, headers, status, kind) => {
  const { sim, api, channel } = await setUp();
  expect((await api(`POST ${version}/channels/${channel}/messages`, body, headers)).status).toBe(status);
  expect(sim.violations.count(kind)).toBe(1);
});

test.each([
  ['content', { content: 'x'.repeat(2001) }],
  ['nonce', { ...hi, nonce: 'x'.repeat(26) }],
  ['embeds.0.title', { embeds: [{ title: 'x'.repeat(257) }] }],
  ['embeds', { embeds: Array(2).fill({ description: 'x'.repeat(3001) }) }],
  ['allowed_mentions', { ...hi, allowed_mentions: { parse: ['users'], users: ['1'] } }],
  ['components.0.components', { components: [{ type: 1, components: [...'abcdef'].map(button) }] }],
  ['components.0.components.1.custom_id', { components: [{ type: 1, components: [...'aa'].map(button) }] }],
  ['flags', { ...hi, flags: 1 << 15 }],
  ['attachments.0', { ...hi, attachments: [{ id: 0 }] }],
  ['message_reference', { ...hi, message_reference: { message_id: '1' } }],
])('a message with a bad %s is refused at that path', async (path, body) => {
  const { api, channel } = await setUp();
  const reply = await api(`POST /channels/${channel}/messages`, body);
  expect(reply.body.code).toBe(50035);
  expect(reply.body.errors).toHaveProperty(`${path}._errors.0.message`);
});

test('limits count characters, not UTF-16 units', async () => {
  const { api, channel } = await setUp();
  expect((await api(`POST /channels/${channel}/messages`, { content: '🎉'.repeat(2000) })).status).toBe(200);
});

test('enforce_nonce returns the first message for a few minutes', async () => {
  const { sim, clock, api, channel } = await setUp();
  const post = async (enforce_nonce: boolean) =>
    (await api(`POST /channels/${channel}/messages`, { ...hi, nonce: 'a', enforce_nonce })).body.id;
  const first = await post(true);
  expect(await post(true)).toBe(first);
  await post(false);
  clock.advance(180_000);
  await post(true);
  expect(sim.stats).toMatchObject({ botMessages: 3, nonceRepeats: 1 });
});

test('the feed records who would be pinged', async () => {
  const { sim, api, channel } = await setUp();
  const content = '@everyone <@1> <@!2> <@&3>';
  const hook = sim.actions.createWebhook(channel);
  for (const allowed_mentions of [undefined, { parse: [] }, { users: ['2'], parse: ['roles'] }]) {
    await api(`POST /channels/${channel}/messages`, { content, allowed_mentions });
  }
  await api(`POST /webhooks/${hook.id}/${hook.token}`, { content });
  expect(sim.feed.list().map(({ pings }) => pings)).toEqual([
    { everyone: true, users: ['1', '2'], roles: ['3'] },
    { everyone: false, users: [], roles: [] },
    { everyone: false, users: ['2'], roles: ['3'] },
    { everyone: false, users: ['1', '2'], roles: [] },
  ]);
});

test('uploads keep their bytes, within the size limits', async () => {
  const { sim, api, channel } = await setUp({ maxFileBytes: 1000, maxRequestBytes: 2000 });
  const upload = (...files: Buffer[]) => {
    const form = new FormData();
    form.set('payload_json', JSON.stringify({ attachments: [{ id: 0, description: 'Bytes' }] }));
    for (const [index, bytes] of files.entries()) form.set(`files[${index}]`, new Blob([bytes]), 'all.bin');
    return api(`POST /channels/${channel}/messages`, form);
  };
  const bytes = Buffer.from(Array.from({ length: 256 }, (_, byte) => byte));
  const { body } = await upload(bytes);
  expect(body.attachments).toMatchObject([{ filename: 'all.bin', size: 256, description: 'Bytes' }]);
  expect(sim.feed.list()[0].files[0].bytes).toEqual(bytes);
  expect(
    (await api(`PATCH /channels/${channel}/messages/${body.id}`, { ...hi, attachments: [] })).body.attachments,
  ).toEqual([]);
  expect((await upload(Buffer.alloc(1001))).body.code).toBe(40005);
  expect((await upload(Buffer.alloc(1000), Buffer.alloc(1000))).body.code).toBe(40005);
});

test('messages are listed, pinned and deleted in bulk', async () => {
  const { sim, api, channel } = await setUp(NO_LIMITS);
  const base = `/channels/${channel}/messages`;
  const [old, ...ids] = [15 * 86_400_000, 0, 0, 0].map((ageMs) => sim.user.say('x', { ageMs }).id);
  expect((await api(`GET ${base}?limit=2&before=${ids[2]}`)).body.map(({ id }) => id)).toEqual([ids[1], ids[0]]);
  await api(`PUT ${base}/pins/${old}`);
  expect((await api(`GET ${base}/pins`)).body.items).toMatchObject([{ message: { id: old } }]);
  expect((await api(`PATCH ${base}/${old}`, hi)).body.code).toBe(50005);
  expect((await api(`POST ${base}/bulk-delete`, { messages: [old, ids[0]] })).body.code).toBe(50034);
  await api(`POST ${base}/bulk-delete`, { messages: ids });
  expect(sim.world.messages.list(channel)).toHaveLength(1);
});

test('GET routes return the state of the world, or the error code for the unknown object', async () => {
  const { sim, api, guild, channel } = await setUp(NO_LIMITS);
  const expected = sim.world.visible(guild);
  expect((await api(`GET /guilds/${guild}?with_counts=1`)).body).toMatchObject({
    roles: expected.roles,
    approximate_member_count: 11,
  });
  expect((await api(`GET /channels/${channel}`)).body).toEqual(expected.channels[0]);
  expect((await api(`GET /guilds/${guild}/members?limit=2&after=${sim.user.id}`)).body).toEqual(
    expected.members.slice(1, 3),
  );
  const paths = [
    '/channels/1',
    '/guilds/1',
    `/guilds/${guild}/members/1`,
    `/guilds/${guild}/roles/1`,
    '/users/1',
    '/users/x',
    '/nothing',
  ];
  const codes = await Promise.all(paths.map(async (path) => (await api(`GET ${path}`)).body.code));
  expect(codes).toEqual([10003, 10004, 10007, 10011, 10013, 50035, 0]);
  sim.settings.privilegedIntents = 0;
  expect((await api(`GET /guilds/${guild}/members`)).status).toBe(403);
});

test('writes follow permissions and the role hierarchy, and reach the gateway', async () => {
  const { sim, api, shard, guild, channel } = await setUp(NO_LIMITS);
  const [low, high] = [1, 99].map((position) => sim.actions.createRole(guild, { position }).id);
  sim.actions.updateChannel(channel, { permission_overwrites: [{ id: guild, type: 0, allow: '0', deny: '2048' }] });
  const bot = await shard();
  const owner = `/guilds/${guild}/members/${sim.user.id}`;
  expect((await api(`PUT ${owner}/roles/${low}`)).status).toBe(204);
  expect((await bot.next('GUILD_MEMBER_UPDATE')).roles).toEqual([low]);
  for (const refused of [
    api(`PUT ${owner}/roles/${high}`),
    api(`DELETE ${owner}`),
    api(`POST /channels/${channel}/messages`, hi),
  ]) {
    expect(await refused).toMatchObject({ status: 403, body: { code: 50013 } });
  }
});

test('requests are recorded unchanged, up to requestsKept, also on added routes', async () => {
  const { sim, api } = await setUp({ requestsKept: 2 });
  sim.rest.route({ on: 'POST /new/:thing', handle: ({ params, body }) => new Reply(202, { params, body }) });
  await api('GET /gateway');
  await api('GET /gateway');
  const reply = await api('POST /new/a%2Fb?id=1&id=2', 'a=1', { 'content-type': 'application/x-www-form-urlencoded' });
  expect(reply).toMatchObject({ status: 202, body: { params: { thing: 'a/b' }, body: { a: '1' } } });
  expect(sim.rest.requests()).toHaveLength(2);
  expect(sim.rest.requests({ method: 'POST' })).toMatchObject([
    { url: '/api/v10/new/a%2Fb?id=1&id=2', body: Buffer.from('a=1') },
  ]);
});

test('faults affect matching requests, before or after they take effect', async () => {
  const { sim, clock, api, channel } = await setUp(NO_LIMITS);
  const post = () => api(`POST /channels/${channel}/messages`, hi);
  const errors = sim.rest.fail({ kind: 'error', status: 503, path: '/messages', times: 2 });
  expect([await api('GET /gateway'), await post(), await post()].map(({ status }) => status)).toEqual([200, 503, 503]);
  expect(errors.hits).toBe(2);
  sim.rest.fail({ kind: 'html' });
  expect(await post()).toMatchObject({ status: 502, body: expect.stringContaining('<html>') });
  expect(sim.stats.botMessages).toBe(0);

  sim.rest.fail({ kind: 'reset', afterHandling: true });
  await expect(post()).rejects.toThrow();
  sim.rest.fail({ kind: 'no-headers' });
  expect(Object.keys((await post()).headers).join()).not.toContain('ratelimit');
  sim.rest.fail({ kind: 'stall', ms: 5000 });
  const stalled = post();
  await expect.poll(clock.pending).toBe(1);
  expect(sim.stats.botMessages).toBe(2);
  clock.advance(5000);
  expect((await stalled).status).toBe(200);

  sim.rest.ban(1000, { style: 'json', retryAfter: false });
  expect((await post()).body.code).toBe(0);
  sim.rest.heal();
  expect((await post()).status).toBe(200);
});

test('a thread starts from a message, and a new message unarchives it', async () => {
  const { sim, api, guild, channel } = await setUp(NO_LIMITS);
  const { id } = sim.user.say('topic');
  const start = () => api(`POST /channels/${channel}/messages/${id}/threads`, { name: 'Talk' });
  expect(await start()).toMatchObject({ status: 201, body: { id, type: 11, member_count: 1 } });
  expect((await start()).body.code).toBe(160004);
  await api(`PATCH /channels/${id}`, { archived: true });
  expect(sim.world.visible(guild).threads).toEqual([]);
  expect((await api(`PATCH /channels/${id}`, { name: 'Other' })).body.code).toBe(50083);
  const posted = await api(`POST /channels/${id}/messages`, hi);
  expect(sim.world.visible(guild).threads).toMatchObject([{ id, last_message_id: posted.body.id }]);
});

test('an overwrite changes permissions until it is deleted', async () => {
  const { sim, api, guild } = await setUp(NO_LIMITS);
  const { id } = (await api(`POST /guilds/${guild}/channels`, { name: 'new' })).body;
  const person = sim.actions.addMember(guild).user.id;
  await api(`PUT /channels/${id}/permissions/${person}`, { type: 1, deny: '1024' });
  expect(sim.world.permissions(guild, person, id)).toBe(0n);
  await api(`DELETE /channels/${id}/permissions/${person}`);
  expect(sim.world.permissions(guild, person, id)).toBe(sim.world.permissions(guild, person));
});
