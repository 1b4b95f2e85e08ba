import { type Stack, waitFor } from '@shardyard/harness';
import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import { readDeadLetters, runCli, startBot, waitUntilBalanced } from './helpers.ts';

const EPHEMERAL = 64;
let stack: Stack;
let user: Stack['simulator']['user'];

const replyText = async (interaction) => (await interaction.reply()).content;
const changesOf = ({ id }) => stack.simulator.feed.list().filter((one) => one.interactionId === id && one.message);

vi.setConfig({ maxConcurrency: 20 });

beforeAll(async () => {
  stack = await startBot('commands', {
    services: ['rest', 'identify-queue', 'gateway', 'cache', 'handler', 'handler'],
    env: { HANDLER_TIMEOUT_MS: '5000' },
  });
  await waitUntilBalanced(stack, 2);
  user = stack.simulator.user;
});

afterAll(() => stack.close());

test('two replicas write the commands once, and a later sync finds no difference', async () => {
  const writes = () => stack.simulator.rest.requests({ path: /commands/ }).filter(({ method }) => method !== 'GET');
  expect(writes()).toHaveLength(1);
  expect(stack.simulator.commands.available().find(({ name }) => name === 'all')).toMatchObject({
    default_member_permissions: '36',
    name_localizations: { de: 'alle' },
    description_localizations: { 'pt-BR': 'Para um teste' },
    contexts: [0, 1],
  });
  expect(await runCli(stack, 'commands sync')).toMatchObject({ code: 0, output: expect.stringMatching(/up to date/) });
  expect(writes()).toHaveLength(1);
});

test.concurrent('every option type arrives resolved', async ({ expect }) => {
  const { world, actions } = stack.simulator;
  const role = actions.createRole(user.guildId, { name: 'Crew' });
  const given = { text: 'b', count: 0, share: 0.5, flag: false };
  const ids = { who: user.id, where: user.channelId, role: role.id, either: role.id, file: 'notes.txt' };
  expect(JSON.parse(await replyText(user.command('all', { ...given, ...ids })))).toEqual({
    ...given,
    who: [world.user(user.id).username, true],
    named: [world.place(user.channelId).channel.name, 'Crew', role.id, 'notes.txt'],
    leftOut: 'undefined',
  });
});

test.concurrent('subcommands, subcommand groups and autocomplete reach their handlers', async ({ expect }) => {
  expect(await user.command('config show').reply()).toMatchObject({ content: 'shown', flags: EPHEMERAL });
  expect(await replyText(user.command('config log set', { level: 'x' }))).toBe('level x');
  const suggest = async (level) =>
    (await user.autocomplete('config log set', 'level', { level }).response()).data.choices;
  const choices = await suggest('de');
  expect([choices.length, choices[0]]).toEqual([25, { name: 'de0', value: 'de0' }]);
  expect(await suggest('throw')).toEqual([]);
});

test.concurrent('user and message commands get their target, and their replies ping nobody and can carry a file', async ({
  expect,
}) => {
  const wave = user.userCommand('Wave At', user.id);
  expect(await replyText(wave)).toBe(`Hello <@${user.id}> @everyone`);
  expect(changesOf(wave)[0].pings).toEqual({ everyone: false, users: [], roles: [] });
  const quote = user.messageCommand('Quote', user.say('wise wörds'));
  expect((await quote.reply()).attachments).toMatchObject([{ filename: 'quote.txt' }]);
  expect(String(changesOf(quote)[0].files[0].bytes)).toBe('wise wörds');
});

test.concurrent('the user gets an ephemeral notice if a handler sends nothing, fails or is stopped by middleware', async ({
  expect,
}) => {
  expect(await user.command('silent').reply()).toMatchObject({ content: 'Nothing to say.', flags: EPHEMERAL });
  expect(await replyText(user.with({ locale: 'da' }).command('silent'))).toMatch(/cannot use this/);
  for (const name of ['fail', 'too-long']) {
    const content = 'Sorry, something went wrong. Please try again later.';
    expect(await user.command(name).reply()).toMatchObject({ content, flags: EPHEMERAL });
  }
  await expect.poll(async () => JSON.stringify(await readDeadLetters(stack))).toContain('Private detail.');
});

test.concurrent('a slow command is deferred in time, and one that hangs ends in the failure notice', async ({
  expect,
}) => {
  const [slow, hung] = [user.command('slow'), user.command('hang')];
  expect((await slow.response()).type).toBe(5);
  expect(await replyText(slow)).toBe('at last');
  expect(await replyText(hung)).toMatch(/went wrong/);
  expect([slow.messages().length, hung.messages().length]).toEqual([1, 1]);
});

test.concurrent('an ephemeral reply stays private after a public deferral', async ({ expect }) => {
  const interaction = user.command('slow-secret');
  await interaction.reply();
  expect(interaction.messages()).toMatchObject([{ content: 'secret', flags: EPHEMERAL }]);
  expect(changesOf(interaction).filter(({ message }) => message.content && message.flags !== EPHEMERAL)).toEqual([]);
});

test.concurrent('later replies are follow-ups, and returning one does not send it again', async ({ expect }) => {
  const interaction = user.command('chatty');
  await waitFor('the follow-up', () => interaction.messages().length === 2);
  await user.command('slow').reply();
  expect(interaction.messages()).toMatchObject([{ content: 'one, edited' }, { content: 'two', flags: EPHEMERAL }]);
});

test.concurrent.for([
  ['user', [false, true, true, false]],
  ['channel', [false, false, true, true]],
  ['guild', [false, false, false, true]],
  ['global', [false, false, false, false]],
])('a cooldown with the scope %s limits the right users', async ([scope, expected], { expect }) => {
  const { world, actions } = stack.simulator;
  const member = () => actions.addMember(user.guildId).user.id;
  const first = user.with({ userId: member() });
  const [, otherGuild] = world.guildIds;
  actions.addMember(otherGuild, first.id);
  const people = [
    first,
    user.with({ userId: member() }),
    user.with({ userId: member(), channelId: world.textChannelIds(user.guildId)[1] }),
    first.with({ guildId: otherGuild }),
  ];
  expect(await replyText(first.command(`per-${scope}`))).toBe('ran');
  const ran = [];
  for (const person of people) ran.push((await replyText(person.command(`per-${scope}`))) === 'ran');
  expect(ran).toEqual(expected);
  expect(await replyText(first.with({ locale: 'fr' }).command(`per-${scope}`))).toBe('ran');
});

test.concurrent('refused uses do not prolong a cooldown', async ({ expect }) => {
  await user.command('brief').reply();
  await expect.poll(() => replyText(user.command('brief')), { interval: 100 }).toBe('ran');
});

test.concurrent('buttons and selects are routed by custom id', async ({ expect }) => {
  const panel = await user.command('panel').reply();
  expect(await user.click(panel, 'set:a:b:c').reply()).toMatchObject({ id: panel.id, content: 'a=b:c' });
  expect(await replyText(user.click(panel, 'set:all'))).toBe('every key');
  expect((await user.click(panel, 'quiet').response()).type).toBe(6);
  const role = stack.simulator.actions.createRole(user.guildId);
  expect(await replyText(user.select(panel, 'pick', [role.id]))).toBe(`picked ${role.id}`);
});

test.concurrent.for([
  ['slow:update', ['updated late']],
  ['slow:reply', ['fresh', 'replied late']],
])('a slow button is deferred silently: %s', async ([customId, expected], { expect }) => {
  const click = user.click(await user.command('panel').reply(), customId);
  expect((await click.response()).type).toBe(6);
  await expect.poll(() => click.messages().map(({ content }) => content)).toEqual(expected);
});

test.concurrent('a modal opens and comes back with its fields', async ({ expect }) => {
  expect(await replyText(await user.submitModal(user.command('form'), { name: 'Ada' }))).toBe('7: Ada');
});

test.concurrent('a command can wait for a click that has no route', async ({ expect }) => {
  expect(await replyText(user.click(await user.command('ask').reply(), 'confirm'))).toBe('confirmed');
});

test('nothing was answered twice or late, and commands show in the metrics', async () => {
  expect(stack.simulator.violations.list().filter(({ kind }) => kind.startsWith('interaction'))).toEqual([]);
  const pages = await Promise.all(
    [0, 1].map(async (at) => (await fetch(`${stack.service('handler', at).url}/metrics`)).text()),
  );
  expect(pages.join()).toMatch(/command_errors\w*\{command="\/fail"\} 1/);
  expect(pages.join()).toMatch(/command_time\w*_count\{command="button set:\{key\}:\{value\}"\} 1/);
});
