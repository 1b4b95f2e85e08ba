import { type Stack, waitFor } from '@shardyard/harness';
import { PermissionFlagsBits as Permission } from 'discord-api-types/v10';
import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import { startBot, waitForEmptyBacklog } from './helpers.ts';

const EPHEMERAL = 64;
let stack: Stack;
let sim: Stack['simulator'];
let owner: Stack['simulator']['user'];
let people: Record<'plain' | 'kicker' | 'banner' | 'top', Stack['simulator']['user']>;
let roles: Record<string, string>;

vi.setConfig({ maxConcurrency: 12 });

beforeAll(async () => {
  stack = await startBot('guarded');
  sim = stack.simulator;
  owner = sim.user;
  const { guildId } = owner;
  roles = {};
  const hire = (name, position, permissions) => {
    const userId = sim.actions.addMember(guildId).user.id;
    roles[name] = sim.actions.createRole(guildId, { name, position, permissions: String(permissions) }).id;
    sim.actions.setRole(guildId, userId, roles[name]);
    return owner.with({ userId });
  };
  people = {
    plain: hire('plain', 1, 0n),
    kicker: hire('kicker', 2, Permission.KickMembers),
    banner: hire('banner', 3, Permission.KickMembers | Permission.BanMembers),
    top: hire('top', 100, Permission.Administrator),
  };
  await waitFor('the ranks to be cached', async () => /I do not rank/.test(await rank(owner, people.top.id)));
});

afterAll(() => stack.close());

const textOf = async (interaction) => (await interaction.reply()).content;
const rank = (person, target) => textOf(person.command('mod rank', { target }));
const current = ({ channel_id, id }) => sim.world.messages.get(channel_id, id);

test.concurrent('a slow answer to an awaited click is deferred in time', async ({ expect }) => {
  const click = owner.click(await owner.command('ask').reply(), 'slow');
  expect((await click.response()).type).toBe(6);
  expect(await textOf(click)).toBe(`slow by ${owner.id}`);
});

test.concurrent('a wait ends at its timeout, and a later click gets the unhandled notice', async ({ expect }) => {
  const question = await owner.command('ask', { ms: 50 }).reply();
  await expect.poll(() => current(question).content).toBe('timed out');
  const late = owner.select(question, 'who', [owner.id]);
  expect(await late.reply()).toMatchObject({ content: 'This has ended.', flags: EPHEMERAL });
});

test.concurrent("a subcommand needs its own permissions and its group's", async ({ expect }) => {
  const { plain, kicker, banner, top } = people;
  expect(await plain.command('mod ban').reply()).toMatchObject({
    content: 'Sorry, you need more permissions for this: Kick Members, Ban Members.',
    flags: EPHEMERAL,
  });
  expect(await textOf(kicker.with({ locale: 'de' }).command('mod ban'))).toBe('Dir fehlt BanMembers.');
  for (const person of [banner, top, owner]) expect(await textOf(person.command('mod ban'))).toBe('ran');
  const suggest = async (person) => (await person.autocomplete('mod ban', 'why').response()).data.choices.length;
  expect([await suggest(kicker), await suggest(banner)]).toEqual([0, 1]);
});

test.concurrent('a refused use does not count against the cooldown', async ({ expect }) => {
  expect(await textOf(people.plain.command('mod once'))).toMatch(/Kick Members/);
  expect(await textOf(people.kicker.command('mod once'))).toBe('ran');
});

test.concurrent("the bot's permissions are those of the channel", async ({ expect }) => {
  const overwrite = { id: sim.applicationId, type: 1, allow: '0', deny: String(Permission.ManageMessages) };
  const channelId = sim.actions.createChannel(owner.guildId, { permission_overwrites: [overwrite] }).id;
  expect(await textOf(owner.with({ channelId }).command('mod ban'))).toMatch(/I need more .*: Manage Messages/);
});

test.concurrent('userPermissions keep a command and a button out of DMs', async ({ expect }) => {
  expect(sim.commands.available().find(({ name }) => name === 'mod').contexts).toEqual([0]);
  const inDm = await owner.with({ dm: true }).command('panel').reply();
  expect(await textOf(owner.with({ userId: owner.id }).click(inDm, 'admin'))).toMatch(/only in a server/);
});

test.concurrent('a member or role must rank below the user and the bot', async ({ expect }) => {
  const { plain, kicker, banner, top } = people;
  const stranger = sim.actions.createUser().id;
  for (const target of [plain.id, roles.plain, stranger]) expect(await rank(kicker, target)).toBe('ran');
  for (const id of [banner.id, kicker.id, owner.id]) {
    expect(await rank(kicker, id)).toBe(`Sorry, you do not rank above <@${id}>.`);
  }
  expect(await rank(kicker, roles.kicker)).toBe(`Sorry, you do not rank above <@&${roles.kicker}>.`);
  expect(await rank(owner, roles.top)).toBe(`Sorry, I do not rank above <@&${roles.top}>.`);
  expect(await textOf(owner.userCommand('Warn', top.id))).toBe('ran');
  expect(await textOf(plain.userCommand('Warn', top.id))).toMatch(/you do not rank/);
});

test.concurrent('a rank that is not cached refuses the use', async ({ expect }) => {
  const member = { roles: [] };
  const resolved = { users: { 5: { id: '5' } }, members: { 5: member } };
  const data = { id: '1', name: 'Warn', type: 2, target_id: '5', resolved };
  expect(await textOf(owner.interact({ type: 2, guild_id: '123456789012345678', data }))).toMatch(/went wrong/);
});

test.concurrent('a member with a role that is not cached yet is refused', async ({ expect }) => {
  const warn = (roles) => {
    const resolved = { users: { 5: { id: '5' } }, members: { 5: { roles } } };
    return textOf(
      people.kicker.interact({ type: 2, data: { id: '1', name: 'Warn', type: 2, target_id: '5', resolved } }),
    );
  };
  expect(await warn([roles.plain])).toBe('ran');
  expect(await warn([roles.plain, '123456789012345678'])).toMatch(/went wrong/);
});

test.concurrent.for([
  ['es-419', 'Listo.'],
  ['es-ES', 'Hecho.'],
  ['de', 'Done.'],
  ['xx', 'Done.'],
])('a user with the locale %s gets the notice %s', async ([locale, text], { expect }) => {
  expect(await textOf(owner.with({ locale }).command('silent'))).toBe(text);
});

test.concurrent('a wait takes the click of its own user on its own message, and no routed one', async ({ expect }) => {
  const [question, other] = await Promise.all([owner.command('ask').reply(), owner.command('ask').reply()]);
  expect(question.embeds).toMatchObject([{ title: 'Sure?' }]);
  const refused = people.plain.with({ locale: 'es-419' }).click(question, 'yes');
  expect(await refused.reply()).toMatchObject({ content: 'No es tuyo.', flags: EPHEMERAL });
  expect(await textOf(people.plain.click(question, 'admin'))).toMatch(/Manage Guild/);
  expect(await textOf(owner.click(question, 'admin'))).toBe('ran');
  expect(await textOf(owner.select(other, 'who', [roles.top]))).toBe(`who by ${owner.id} top`);
  expect(await owner.click(question, 'yes').reply()).toMatchObject({ id: question.id, content: `yes by ${owner.id}` });
});

test.concurrent('a wait can be for anyone, and works in a DM', async ({ expect }) => {
  const open = await owner.command('ask', { from: 'anyone' }).reply();
  expect(await textOf(people.plain.click(open, 'yes'))).toBe(`yes by ${people.plain.id}`);
  const inDm = people.plain.with({ dm: true });
  expect(await textOf(inDm.click(await inDm.command('ask').reply(), 'yes'))).toBe(`yes by ${people.plain.id}`);
});

test.concurrent("two waits on one message do not refuse each other's user", async ({ expect }) => {
  const message = await owner.command('duel', { rival: people.plain.id }).reply();
  const clicks = [people.kicker, people.plain, owner].map((person) => person.click(message, 'yes'));
  expect(await Promise.all(clicks.map(textOf))).toEqual(['Sorry, this is for someone else.', 'played', 'played']);
});

test.concurrent('an awaited click is acknowledged, or told that the handler failed', async ({ expect }) => {
  expect((await owner.click(await owner.command('ask').reply(), 'ignore').response()).type).toBe(6);
  expect(await textOf(owner.click(await owner.command('ask').reply(), 'throw'))).toMatch(/went wrong/);
});

test.concurrent('a wait that could get no click says why', async ({ expect }) => {
  const interaction = owner.command('ask-routed');
  await expect.poll(() => interaction.messages()[1]?.content).toMatch(/would get no click.*"admin"/);
});

test.concurrent('selects and modals resolve users, roles and uploads', async ({ expect }) => {
  const picked = owner.select(await owner.command('panel').reply(), 'pick', [roles.top, owner.id]);
  const replied = await waitFor('the reply', () => picked.messages().find(({ content }) => content));
  expect(JSON.parse(replied.content)).toEqual([[[sim.world.user(owner.id).username, true]], ['top']]);
  const submitted = await owner.submitModal(owner.command('form'), { who: [owner.id], proof: ['proof.png'] });
  expect(await textOf(submitted)).toBe(`${owner.id} proof.png`);
});

test.concurrent("replies, follow-ups and a component's message can be edited and deleted", async ({ expect }) => {
  const interaction = owner.command('tidy');
  await expect.poll(() => interaction.messages().map(({ content }) => content)).toEqual(['two, edited', 'end']);
  const panel = await owner.command('panel').reply();
  owner.click(panel, 'close');
  await expect.poll(() => current(panel)).toBeUndefined();
});

test.concurrent('bot.send posts a message that pings nobody, and a command can leave no reply', async ({ expect }) => {
  const interaction = owner.command('say');
  const sent = await waitFor('the message', () =>
    sim.feed.list().find(({ message }) => message?.content.endsWith(interaction.id)),
  );
  expect([sent.pings.everyone, interaction.messages()]).toEqual([false, []]);
});

test('a wait goes on in another instance after its own is killed', async () => {
  await waitForEmptyBacklog(stack);
  const interaction = owner.command('ask');
  const question = await interaction.reply();
  await stack.service('handler').kill();
  await stack.add('handler');
  await waitFor('the handler to take over', () => textOf(owner.command('silent')).catch(() => {}));
  expect(await textOf(owner.click(question, 'yes'))).toBe(`yes by ${owner.id}`);
  await waitForEmptyBacklog(stack);
  expect(interaction.messages()).toHaveLength(1);
});

test('only the late click got a hint, and no interaction was answered twice', () => {
  const twice = sim.violations.list().filter(({ kind }) => kind === 'interaction-answered-twice');
  // The exception is the command that ran again after its instance was killed.
  expect(twice.length).toBeLessThanOrEqual(1);
  expect(stack.output().match(/No route matches the \w+ \\"\w+/g)).toEqual(['No route matches the select \\"who']);
});
