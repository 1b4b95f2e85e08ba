import { AuditLogEvent as Event, PermissionFlagsBits as Permission } from 'discord-api-types/v10';
import { expect, test } from 'vitest';
import { NO_LIMITS, setUp } from './clients.ts';

const because = (reason: string) => ({ 'x-audit-log-reason': encodeURIComponent(reason) });
const namesOf = (frames) => frames.map(({ t }) => t);

async function setUpGuild() {
  const parts = await setUp(NO_LIMITS);
  const { sim, api, guild } = parts;
  const state = sim.world.guild();
  const [owner, , ada, bob, eve] = state.members.keys();
  const allowOnly = (bits: bigint) => sim.actions.updateRole(guild, state.botRoleId, { permissions: String(bits) });
  const raise = (userId: string) => {
    const { id } = sim.actions.createRole(guild, { position: 99 });
    sim.actions.setRole(guild, userId, id);
    return id;
  };
  const codeOf = async (request: string, body?: unknown) => (await api(request, body)).body.code;
  return { ...parts, state, owner, ada, bob, eve, allowOnly, raise, codeOf, base: `/guilds/${guild}` };
}

test('a ban removes the member and their recent messages, is listed with its reason, and can be lifted', async () => {
  const { sim, api, shard, base, guild, channel, ada, codeOf } = await setUpGuild();
  const old = sim.user.with({ userId: ada }).say('old', { ageMs: 120_000 });
  sim.user.with({ userId: ada }).say('spam');
  const client = await shard();
  expect((await api(`PUT ${base}/bans/${ada}`, { delete_message_seconds: 60 }, because('späm'))).status).toBe(204);
  expect(namesOf(await client.drain())).toEqual([
    'GUILD_MEMBER_REMOVE',
    'GUILD_BAN_ADD',
    'MESSAGE_DELETE_BULK',
    'GUILD_AUDIT_LOG_ENTRY_CREATE',
  ]);
  expect(sim.world.messages.list(channel)).toEqual([old]);
  expect((await api(`GET ${base}/bans/${ada}`)).body).toMatchObject({ user: { id: ada }, reason: 'späm' });
  expect(() => sim.actions.addMember(guild, ada)).toThrow('banned');

  await api(`PUT ${base}/bans/${ada}`);
  await api(`DELETE ${base}/bans/${ada}`);
  expect(namesOf(await client.drain())).toEqual(['GUILD_BAN_REMOVE', 'GUILD_AUDIT_LOG_ENTRY_CREATE']);
  expect([await codeOf(`GET ${base}/bans/${ada}`), await codeOf(`DELETE ${base}/bans/${ada}`)]).toEqual([10026, 10026]);
});

test('a bulk ban reports who failed, and bans come in pages', async () => {
  const { api, base, owner, ada, bob, eve, codeOf } = await setUpGuild();
  const { body } = await api(`POST ${base}/bulk-ban`, { user_ids: [eve, owner, ada, bob, '5'] });
  expect(body).toEqual({ banned_users: [eve, ada, bob], failed_users: [owner, '5'] });
  expect(await codeOf(`POST ${base}/bulk-ban`, { user_ids: [ada] })).toBe(500000);
  const page = async (query: string) => (await api(`GET ${base}/bans?${query}`)).body.map(({ user }) => user.id);
  expect([await page('limit=2'), await page(`after=${bob}`), await page(`before=${eve}&limit=1`)]).toEqual([
    [ada, bob],
    [eve],
    [bob],
  ]);
  expect(await codeOf(`GET ${base}/bans?limit=1001`)).toBe(50035);
});

test('the role hierarchy limits kicks, bans, timeouts and role changes', async () => {
  const { sim, clock, api, state, base, guild, owner, ada, bob, raise, codeOf } = await setUpGuild();
  const high = raise(ada);
  const inDays = (days: number) => ({
    communication_disabled_until: new Date(clock.now() + days * 86_400_000).toISOString(),
  });
  for (const id of [ada, owner, sim.applicationId]) {
    expect(await codeOf(`PUT ${base}/bans/${id}`)).toBe(50013);
    expect(await codeOf(`DELETE ${base}/members/${id}`)).toBe(50013);
    expect(await codeOf(`PATCH ${base}/members/${id}`, inDays(1))).toBe(50013);
  }
  expect(await codeOf(`PATCH ${base}/members/${ada}`, { roles: [] })).toBe(50013);
  expect(await codeOf(`PUT ${base}/members/${bob}/roles/${high}`)).toBe(50013);
  expect(await codeOf(`PATCH ${base}/members/${bob}`, inDays(29))).toBe(50035);
  expect(await codeOf(`POST ${base}/roles`, { permissions: String(Permission.Administrator) })).toBe(50013);
  // The bot's role is older, so it is above another role with the same position.
  const level = sim.actions.createRole(guild, { position: state.roles.get(state.botRoleId).position });
  expect((await api(`PUT ${base}/members/${bob}/roles/${level.id}`)).status).toBe(204);
  expect((await api(`DELETE ${base}/members/${bob}`)).status).toBe(204);
});

test('without its permission a route is refused, and the events of bans, invites and the log stay away', async () => {
  const { sim, shard, base, guild, channel, ada, allowOnly, codeOf } = await setUpGuild();
  allowOnly(0n);
  const client = await shard();
  const { code } = sim.actions.createInvite(channel);
  sim.actions.banUser(guild, ada);
  expect(namesOf(await client.drain())).toEqual(['GUILD_MEMBER_REMOVE']);
  const requests = [
    ...['bans', `bans/${ada}`, 'invites', 'audit-logs'].map((path) => `GET ${base}/${path}`),
    `DELETE ${base}/bans/${ada}`,
    `POST ${base}/bulk-ban`,
    `GET /channels/${channel}/invites`,
    `POST /channels/${channel}/invites`,
    `DELETE /invites/${code}`,
    `PUT /channels/${channel}/messages/pins/${sim.user.say('a').id}`,
  ];
  for (const request of requests) expect(await codeOf(request), request).toBe(50013);
});

test('the audit log has who changed what and why, newest first, with filters', async () => {
  const { sim, api, base, guild, owner, ada, bob } = await setUpGuild();
  const { body: role } = await api(`POST ${base}/roles`, { name: 'Muted' });
  await api(`PATCH ${base}/members/${ada}`, { nick: 'Ada', roles: [role.id] }, because('asked'));
  await api(`PATCH ${base}/members/${ada}`, { nick: 'Ada' });
  sim.actions.kickMember(guild, bob, { reason: 'rude' });
  const read = async (query = '') => (await api(`GET ${base}/audit-logs?${query}`)).body;
  const { audit_log_entries: entries, users } = await read();
  expect(entries).toMatchObject([
    { action_type: Event.MemberKick, user_id: owner, target_id: bob, reason: 'rude' },
    { action_type: Event.MemberUpdate, reason: 'asked', changes: [{ key: 'nick', new_value: 'Ada' }] },
    { action_type: Event.MemberRoleUpdate, changes: [{ key: '$add', new_value: [{ id: role.id, name: 'Muted' }] }] },
    { action_type: Event.RoleCreate, user_id: sim.applicationId, target_id: role.id },
  ]);
  expect(users.map(({ id }) => id).sort()).toEqual([owner, ada, bob, sim.applicationId].sort());
  expect((await read(`action_type=${Event.MemberKick}`)).audit_log_entries).toEqual([entries[0]]);
  expect((await read(`target_id=${ada}&limit=1`)).audit_log_entries).toEqual([entries[1]]);
  expect((await read('after=0&limit=2')).audit_log_entries).toEqual([entries[3], entries[2]]);
});

test('an invite is reused, counts its uses, and ends when it is used up, deleted or expired', async () => {
  const { sim, clock, api, shard, base, channel, codeOf, allowOnly } = await setUpGuild();
  const client = await shard();
  const create = async (body: object) => (await api(`POST /channels/${channel}/invites`, body)).body.code;
  const twice = await create({ max_uses: 2 });
  expect(await create({ max_uses: 2 })).toBe(twice);
  sim.actions.acceptInvite(twice);
  expect((await api(`GET ${base}/invites`)).body).toMatchObject([{ code: twice, uses: 1, channel: { id: channel } }]);
  expect((await api(`GET /invites/${twice}?with_counts=true`)).body.approximate_member_count).toBe(12);
  sim.actions.acceptInvite(twice);
  expect(namesOf(await client.drain())).toEqual([
    'INVITE_CREATE',
    'GUILD_AUDIT_LOG_ENTRY_CREATE',
    'GUILD_MEMBER_ADD',
    'GUILD_MEMBER_ADD',
    'INVITE_DELETE',
  ]);

  const [brief, deleted, lasting] = [
    await create({ max_age: 1 }),
    await create({ max_age: 0 }),
    await create({ max_age: 0, unique: true }),
  ];
  await api(`DELETE /invites/${deleted}`);
  clock.advance(1000);
  for (const code of [twice, brief, deleted]) expect(await codeOf(`GET /invites/${code}`)).toBe(10006);
  allowOnly(Permission.ViewAuditLog);
  const { body } = await api(`GET ${base}/invites`);
  expect(body.map(({ code, uses }) => [code, uses])).toEqual([[lasting, undefined]]);
});

test('pins come in pages, the latest pin first, up to 250 in a channel', async () => {
  const { sim, api, channel, codeOf } = await setUpGuild();
  const pins = `/channels/${channel}/messages/pins`;
  const [a, b, c] = ['a', 'b', 'c'].map((text) => sim.user.say(text).id);
  for (const id of [b, c, a, a]) await api(`PUT ${pins}/${id}`);
  const { body: first } = await api(`GET ${pins}?limit=2`);
  expect(first).toMatchObject({ items: [{ message: { id: a } }, { message: { id: c } }], has_more: true });
  const { body: second } = await api(`GET ${pins}?before=${encodeURIComponent(first.items[1].pinned_at)}`);
  expect(second).toMatchObject({ items: [{ message: { id: b } }], has_more: false });
  await api(`DELETE ${pins}/${c}`);
  expect((await api(`GET /channels/${channel}/pins`)).body.map(({ id }) => id)).toEqual([a, b]);

  for (let count = 2; count < 250; count++) sim.actions.setPinned(channel, sim.user.say('x').id, true);
  expect(await codeOf(`PUT ${pins}/${c}`)).toBe(30003);
});

test('thread members are added, listed and removed, but not once the thread is archived', async () => {
  const { sim, api, shard, channel, ada, bob, eve, codeOf } = await setUpGuild();
  const { body: thread } = await api(`POST /channels/${channel}/threads`, { name: 'ticket', invitable: false });
  const members = `/channels/${thread.id}/thread-members`;
  const client = await shard();
  await api(`PUT ${members}/${ada}`);
  expect(await client.drain()).toMatchObject([
    { t: 'THREAD_MEMBERS_UPDATE', d: { added_members: [{ user_id: ada }] } },
  ]);
  const { body: message } = await api(`POST /channels/${thread.id}/messages`, { content: `<@${bob}>` });
  expect((await api(`GET ${members}`)).body.map(({ user_id }) => user_id)).toEqual([sim.applicationId, ada, bob]);
  expect((await api(`GET ${members}?with_member=true&after=${ada}&limit=1`)).body).toMatchObject([
    { member: { user: { id: bob } } },
  ]);
  await api(`DELETE ${members}/${bob}`);
  expect(await codeOf(`GET ${members}/${bob}`)).toBe(10007);
  expect(await codeOf(`PUT /channels/${channel}/thread-members/${ada}`)).toBe(50024);
  await api(`PUT /channels/${channel}/permissions/${eve}`, { type: 1, deny: String(Permission.ViewChannel) });
  expect(await codeOf(`PUT ${members}/${eve}`)).toBe(50001);

  await api(`PATCH /channels/${thread.id}`, { archived: true, locked: true });
  for (const request of [
    `PUT ${members}/${bob}`,
    `DELETE ${members}/@me`,
    `PATCH /channels/${thread.id}/messages/${message.id}`,
  ]) {
    expect(await codeOf(request, { content: 'a' }), request).toBe(50083);
  }
  const archived = async (path: string) =>
    (await api(`GET /channels/${channel}${path}`)).body.threads.map(({ id }) => id);
  expect(await archived('/threads/archived/public')).toEqual([]);
  expect(await archived('/threads/archived/private')).toEqual([thread.id]);
  expect(await archived('/users/@me/threads/archived/private')).toEqual([thread.id]);
});

test('an unknown route says that the simulator lacks it, and shows no token', async () => {
  const { sim, api, base } = await setUpGuild();
  for (const request of [`GET ${base}/widget`, `PATCH ${base}`, `GET ${base}/roles/member-counts`]) {
    expect((await api(request)).body.message).toContain(`The simulator lacks the route ${request}.`);
  }
  expect((await api('POST /webhooks/1/secret/slack')).body.message).toContain('POST /webhooks/1/:token/slack.');
  expect(sim.violations.list()).toEqual([]);
});

test('a modal is submitted in a locale, with a user, a role, an upload and an empty optional select', async () => {
  const { sim, api, state, ada } = await setUpGuild();
  const person = sim.user.with({ locale: 'de' });
  const opener = person.interact({ type: 2, data: { name: 'report' } });
  const inputs = [
    { type: 7, custom_id: 'who' },
    { type: 19, custom_id: 'proof' },
    { type: 3, custom_id: 'why', required: false, options: [{ label: 'a', value: 'a' }] },
  ];
  const data = {
    custom_id: 'm',
    title: 'Report',
    components: inputs.map((component) => ({ type: 18, label: 'x', component })),
  };
  await api(`POST /interactions/${opener.id}/${opener.token}/callback`, { type: 9, data });
  const proof = { name: 'log.txt', content: 'héllo' };
  await expect(person.submitModal(opener, { who: [], proof })).rejects.toThrow('"who" is required');

  const { payload } = await person.submitModal(opener, { who: [ada, state.botRoleId], proof, why: '' });
  const { components, resolved } = payload.data;
  expect(payload.locale).toBe('de');
  expect(components[2].component.values).toEqual([]);
  expect([resolved.users, resolved.members, resolved.roles].map(Object.keys)).toEqual([
    [ada],
    [ada],
    [state.botRoleId],
  ]);
  const attachment = resolved.attachments[components[1].component.values[0]];
  expect(attachment).toMatchObject({ filename: 'log.txt', size: 6, content_type: 'text/plain' });
  expect(await (await fetch(attachment.url)).text()).toBe('héllo');
});
