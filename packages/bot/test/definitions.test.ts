import { systemClock } from '@shardyard/async';
import { expect, test } from 'vitest';
import { type Bot, loadModules } from '../src/index.ts';

const host = { clock: systemClock, tools: { log: console }, peers: {} };
const description = 'Text';
const GUILD = '123456789012345678';
const nothing = () => {};

const load = (...modules) => loadModules(host, new Map(modules.map((module, at) => [['first', 'second'][at], module])));
const command = (fields) => (bot) => bot.command({ name: 'cmd', description, ...fields }, nothing);
const option = (fields) => command({ options: { opt: { type: 'string', description, ...fields } } });
const options = (count, fields = {}) =>
  Object.fromEntries(Array.from({ length: count }, (_, at) => [`o${at}`, { type: 'string', description, ...fields }]));
const group = (bot) => bot.commandGroup({ name: 'cmd', description });

test.for([
  [command({ name: 'Ping' }), '/Ping: name must be 1 to 32 lowercase'],
  [command({ name: 'two words' }), 'name must be'],
  [command({ name: 'x'.repeat(33) }), 'name must be'],
  [command({ name: "it's" }), 'name must be'],
  [command({ name: undefined }), 'name must be'],
  [command({ description: '' }), '/cmd: description must be text of 1 to 100'],
  [command({ description: 'x'.repeat(101) }), 'description must be'],
  [command({ name_localizations: { de: 'Groß' } }), 'name_localizations.de must be'],
  [command({ description_localizations: { german: 'x' } }), 'description_localizations.german is not one of'],
  [command({ guild: GUILD }), 'guild does not belong here'],
  [command({ guilds: [Number(GUILD)] }), 'guilds must list'],
  [command({ guilds: [undefined] }), 'guilds must list'],
  [command({ guilds: GUILD }), 'guilds must list'],
  [command({ guilds: [] }), 'guilds must list'],
  [command({ guilds: [GUILD, GUILD] }), 'guilds lists a guild twice'],
  [command({ guilds: [GUILD], contexts: ['guild'] }), 'contexts is for global commands only'],
  [command({ contexts: [] }), 'contexts must list'],
  [command({ integration_types: ['server'] }), 'integration_types must list'],
  [command({ default_member_permissions: ['MANAGE_GUILD'] }), 'default_member_permissions must be'],
  [command({ cooldown: { seconds: 5 } }), '/cmd: cooldown.perMs must be'],
  [command({ options: [{ name: 'opt' }] }), 'options must be an object'],
  [command({ options: options(26) }), 'options has 26 options'],
  [
    command({ options: { ...options(1), late: { type: 'user', description, required: true } } }),
    'options.late is required',
  ],
  [command({ options: { camelCase: { type: 'user', description } } }), 'options.camelCase.name must be'],
  [command({ options: options(5, { choices: Array(25).fill('x'.repeat(40)) }) }), 'Discord allows 8000'],
  [option({ type: 3 }), 'options.opt.type must be one of'],
  [option({ min_value: 1 }), 'options.opt.min_value does not belong here'],
  [option({ min_length: 5, max_length: 2 }), 'min_length must not be more than max_length'],
  [option({ max_length: 6001 }), 'max_length must be'],
  [option({ choices: ['a'], autocomplete: nothing }), 'choices cannot be combined with autocomplete'],
  [option({ choices: Array(26).fill('a') }), 'choices must list 1 to 25'],
  [option({ choices: [null] }), 'choices.0.name must be'],
  [option({ type: 'integer', choices: [1.5] }), 'choices.0.value must be a safe integer'],
  [option({ autocomplete: true }), 'autocomplete must be a function'],
  [(bot) => bot.command({ name: 'cmd', description }), '/cmd needs a function'],
  [
    (bot) => bot.userCommand({ name: 'Wave', description }, nothing),
    'user command "Wave": description does not belong',
  ],
  [(bot) => [...'abcdefghijklmnop'].map((name) => bot.userCommand({ name }, nothing)), 'one more than the 15'],
  [group, 'subcommands must number 1 to 25'],
  [(bot) => group(bot).command({ name: 'Sub', description }, nothing), 'subcommands.Sub.name must be'],
  [
    (bot) => [...'aa'].reduce((one, name) => one.command({ name, description }, nothing) ?? one, group(bot)),
    'a is defined twice',
  ],
  [(bot) => group(group(group(bot))), 'does not allow a subcommand group inside another'],
  [(bot) => bot.button('vote-{id}', nothing), 'between colons'],
  [(bot) => bot.on('messageCreate', nothing), 'such as MESSAGE_CREATE'],
  [(bot) => bot.task({ name: 'tick', everyMs: 5 }, nothing), 'everyMs must be'],
  [() => Promise.reject(Object.create(null)), 'failed to load'],
])('a module is refused: $1', async ([module, message]) => {
  const error = await load(module).catch((thrown) => thrown);
  expect(error.message).toMatch(/^Module first\b/);
  expect(error.message).toContain(message);
});

test.for([
  [command({}), command({})],
  [command({ guilds: [GUILD] }), command({ guilds: ['223456789012345678', GUILD] })],
  [(bot) => bot.button('a:{x}', nothing), (bot) => bot.button('a:{y}', nothing)],
  Array(2).fill((bot) => bot.task({ name: 'tick', everyMs: 100 }, nothing)),
  Array(2).fill((bot) => bot.answer('count', nothing)),
])('two modules cannot define the same thing: %#', async (modules) => {
  await expect(load(...modules)).rejects.toThrow(/^Module second: .* already defined in module first\.$/);
});

test('definitions that Discord allows are accepted', async () => {
  const modules = await load((bot) => {
    for (const name of ['cmd', 'नमस्ते', '日本語', 'lʼeau', 'x'.repeat(32)])
      command({ name, description: '😀'.repeat(100) })(bot);
    command({ guilds: [GUILD], options: options(25), default_member_permissions: [] })(bot);
    bot.userCommand({ name: 'cmd', integration_types: ['user'] }, nothing);
  });
  const scopes = modules.commandsByScope();
  expect(scopes.get('global')).toHaveLength(6);
  expect(scopes.get('global').at(-1)).toMatchObject({ contexts: [0, 1, 2], integration_types: [1] });
  expect(scopes.get(GUILD)).toMatchObject([{ default_member_permissions: '0' }]);
});

test('a failed load cleans up the modules that it had run', async () => {
  let isOpen = true;
  const opener = (bot) => bot.onUnload(() => (isOpen = false));
  await expect(load(opener, command({ name: '' }))).rejects.toThrow();
  expect(isOpen).toBe(false);
});

test('wantedTypes changes with the listeners, and a command cannot be added after loading', async () => {
  let bot: Bot;
  const modules = await load((given) => {
    bot = given;
    bot.on('MESSAGE_CREATE', nothing);
  });
  expect(modules.wantedTypes).toEqual(['MESSAGE_CREATE']);
  const remove = bot.onAny(nothing);
  expect(modules.wantedTypes).toBeUndefined();
  remove();
  bot.off('MESSAGE_CREATE', nothing);
  expect(modules.wantedTypes).toEqual([]);
  expect(() => command({})(bot)).toThrow(/while the module loads/);
});

test('a listener that can never be called gets a warning', async () => {
  const events = ['READY', 'GUILD_MEMBERS_CHUNK', 'MESSAGE_CREATE', 'MESSAGE_DELETE_BULK', 'MESSAGE_CRAETE'];
  const modules = await load((bot) => events.map((name) => bot.on(name, nothing)));
  expect(modules.warnings(['DIRECT_MESSAGES'])).toEqual([
    'Module first listens for MESSAGE_DELETE_BULK, but its intent is off. Add GUILD_MESSAGES to DISCORD_INTENTS.',
    'Module first listens for MESSAGE_CRAETE, which is no known event. Did you mean MESSAGE_CREATE?',
  ]);
});
