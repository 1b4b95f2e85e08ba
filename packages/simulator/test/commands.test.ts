import { expect, test } from 'vitest';
import { NO_LIMITS, setUp } from './clients.ts';

const command = (name: string, fields = {}) => ({ name, description: 'Text', ...fields });
const option = (name: string, type = 3, fields = {}) => command(name, { type, ...fields });
const many = (count: number, make: (name: string) => object) => Array.from({ length: count }, (_, n) => make(`n${n}`));
const longChoices = many(25, (name) => ({ name: name.padEnd(100, 'x'), value: 'x'.repeat(100) }));

async function setUpCommands(options = {}) {
  const setup = await setUp({ ...NO_LIMITS, ...options });
  return { ...setup, path: `/applications/${setup.sim.applicationId}/commands` };
}

test.each([
  ['name', command('Ping')],
  ['name', command("it's")],
  ['description', { name: 'a' }],
  ['options', command('a', { options: many(26, option) })],
  ['options.1', command('a', { options: [option('b'), option('c', 3, { required: true })] })],
  ['options.1.name', command('a', { options: [option('b'), option('b')] })],
  ['options.1.type', command('a', { options: [option('b', 1), option('c')] })],
  ['options.0.options.0.type', command('a', { options: [option('b', 2, { options: [option('c')] })] })],
  ['options.0.min_value', command('a', { options: [option('b', 3, { min_value: 0 })] })],
  ['options.0.choices', command('a', { options: [option('b', 4, { choices: [{ name: 'c', value: 1.5 }] })] })],
  ['options.0.autocomplete', command('a', { options: [option('b', 3, { autocomplete: true, choices: longChoices })] })],
  ['contexts', command('a', { contexts: [] })],
  ['', command('Menu Item', { type: 2 })],
  ['', command('a', { options: many(2, (name) => option(name, 3, { choices: longChoices })) })],
])('a definition is refused at "%s" (%#)', async (field, definition) => {
  const { api, path } = await setUpCommands();
  const { body } = await api(`PUT ${path}`, [definition]);
  expect(body.errors).toHaveProperty(['0', ...field.split('.').filter(Boolean), '_errors']);
});

test('commands are returned with defaults filled in, and without false or empty values', async () => {
  const { api, path } = await setUpCommands();
  const options = [option('a', 4, { required: false, choices: [], min_value: 0 })];
  const name_localizations = { de: 'wurf', fr: 'itʼs' };
  await api(`PUT ${path}`, [command('itʼs', { options, name_localizations }), { name: 'Menu Item', type: 2 }]);
  const [slash, menu] = (await api(`GET ${path}`)).body;
  expect(slash).toMatchObject({
    type: 1,
    contexts: null,
    integration_types: [0],
    default_member_permissions: null,
    nsfw: false,
  });
  expect(slash.options).toEqual([option('a', 4, { min_value: 0 })]);
  expect(slash).not.toHaveProperty('name_localizations');
  expect(menu.description).toBe('');
  expect((await api(`GET ${path}?with_localizations=true`)).body[0].name_localizations).toEqual({ de: 'wurf' });
});

test('POST upserts, PATCH edits, PUT replaces, and only new commands count towards the daily limit', async () => {
  const { sim, clock, api, path } = await setUpCommands({ dailyCommandCreates: 2 });
  const created = await api(`POST ${path}`, command('a'));
  expect(created.status).toBe(201);
  expect(await api(`POST ${path}`, command('a'))).toMatchObject({ status: 200, body: created.body });
  const edited = await api(`PATCH ${path}/${created.body.id}`, { description: 'New' });
  expect(edited.body).toMatchObject({ id: created.body.id, description: 'New' });
  expect(edited.body.version).not.toBe(created.body.version);
  expect((await api(`PUT ${path}`, [command('a'), command('b')])).body[0].id).toBe(created.body.id);
  expect((await api(`PUT ${path}`, [command('c')])).body.code).toBe(30034);
  expect(sim.violations.counts()).toEqual({ 'command-create-limit': 1 });
  clock.advance(86_400_000);
  await api(`PUT ${path}`, [command('c')]);
  expect(sim.commands.available().map(({ name }) => name)).toEqual(['c']);
  expect((await api(`DELETE ${path}/${created.body.id}`)).body.code).toBe(10063);
});

test('command lists have limits, and belong to one application and guild', async () => {
  const { sim, api, path, guild } = await setUpCommands();
  expect(
    (
      await api(
        `PUT ${path}`,
        many(16, (name) => ({ name, type: 3 })),
      )
    ).body.code,
  ).toBe(30032);
  expect((await api(`PUT ${path}`, [command('a'), command('a')])).body.code).toBe(50035);
  await api(`POST ${path}`, command('launch', { type: 4 }));
  expect((await api(`PUT ${path}`, [])).status).toBe(400);
  expect((await api('GET /applications/1/commands')).status).toBe(403);
  await api(`POST /applications/${sim.applicationId}/guilds/${guild}/commands`, command('local'));
  expect((await sim.commands.waitFor('local')).guild_id).toBe(guild);
  expect(sim.user.command('local').payload.data.guild_id).toBe(guild);
  expect(() => sim.user.with({ guildId: sim.world.guildIds[1] }).command('local')).toThrow('no command "local"');
});

test('a slash command carries typed options and resolved data', async () => {
  const { sim, guild, channel } = await setUpCommands();
  const options = [
    option('count', 4, { required: true, max_value: 9, autocomplete: true }),
    option('who', 6),
    option('where', 7),
    option('role', 9),
  ];
  sim.commands.scope().upsert(command('a', { options: [option('b', 2, { options: [option('c', 1, { options })] })] }));
  const { data, member } = sim.user.command('a b c', {
    count: '3',
    who: sim.user.id,
    where: channel,
    role: guild,
  }).payload;
  expect(data.options[0].options[0].options.map(({ value }) => value)).toEqual([3, sim.user.id, channel, guild]);
  expect(Object.keys(data.resolved).sort()).toEqual(['channels', 'members', 'roles', 'users']);
  expect(data.resolved.members[sim.user.id]).not.toHaveProperty('user');
  expect(member.user.id).toBe(sim.user.id);
  const typing = sim.user.with({ dm: true }).autocomplete('a b c', 'count', { count: 1 }).payload;
  expect(typing).toMatchObject({ type: 4, user: { id: sim.user.id } });
  expect(typing.data.options[0].options[0].options).toEqual([{ name: 'count', type: 4, value: '1', focused: true }]);

  expect(() => sim.user.command('a')).toThrow('It takes: b');
  expect(() => sim.user.command('a b c')).toThrow('"count" is required');
  expect(() => sim.user.command('a b c', { count: 'x' })).toThrow('a whole number');
  expect(() => sim.user.command('a b c', { count: 10 })).toThrow('at most 9');
  expect(() => sim.user.command('a b c', { count: 1, other: 1 })).toThrow('no option "other"');
});

test('context menus resolve their target, and default permissions block people who lack them', async () => {
  const { sim, guild } = await setUpCommands();
  sim.commands.scope().overwrite([
    { name: 'Greet', type: 2, default_member_permissions: '0' },
    { name: 'Quote', type: 3 },
  ]);
  const message = sim.user.say('words');
  const stranger = sim.user.with({ userId: sim.actions.addMember(guild).user.id });
  expect(stranger.messageCommand('Quote', message).payload.data.resolved.messages[message.id].content).toBe('words');
  expect(sim.user.userCommand('Greet', stranger.id).payload.data.target_id).toBe(stranger.id);
  expect(() => stranger.userCommand('Greet', sim.user.id)).toThrow('lacks the permissions');
});
