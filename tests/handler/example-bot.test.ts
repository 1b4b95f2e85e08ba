import { type Stack, waitFor } from '@shardyard/harness';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { botMessagesIn, startBot, waitForEmptyBacklog } from './helpers.ts';

let stack: Stack;

beforeAll(async () => {
  const env = { DISCORD_INTENTS: 'Guilds,GuildMembers,GuildMessages,DirectMessages' };
  stack = await startBot(undefined, { env, services: ['rest', 'identify-queue', 'gateway', 'cache'] });
  await waitForEmptyBacklog(stack, 'cache');
  await stack.add('handler');
});

afterAll(async () => {
  const violations = stack.simulator.violations.list();
  await stack.close();
  expect(violations).toEqual([]);
});

test('ping is answered in a DM and after a mention, without the privileged intent', async () => {
  const { user, applicationId } = stack.simulator;
  expect((await user.with({ dm: true }).ask('ping')).content).toBe('pong');
  expect(await user.ask(`<@${applicationId}> Ping`)).toMatchObject({ content: 'pong', message_reference: {} });
  expect((await user.command('ping').reply()).content).toBe('Pong!');
});

test('/serverinfo reads the cache and asks Discord for nothing', async () => {
  const { user, world, rest } = stack.simulator;
  const { guild, roles } = world.guild(0);
  const [embed] = (await user.command('serverinfo').reply()).embeds;
  expect(embed.title).toBe(guild.name);
  expect(embed.fields).toContainEqual({ name: 'Roles', value: String(roles.size), inline: true });
  expect(rest.requests({ method: 'GET', path: /\/guilds\/|\/channels\// })).toEqual([]);
});

test('the role log names what was gained and lost, and pings nobody', async () => {
  const { actions, world, user, feed } = stack.simulator;
  const { id, guild } = world.guild(1);
  const member = user.with({ guildId: id }).say('hello').author.id;
  const role = actions.createRole(id, { mentionable: true });
  actions.setRole(id, member, role.id);
  await waitFor('the first line', () => botMessagesIn(stack, guild.system_channel_id).length === 1);
  actions.updateMember(id, member, { nick: 'no role changes' });
  actions.setRole(id, member, role.id, false);
  await expect
    .poll(() => botMessagesIn(stack, guild.system_channel_id))
    .toEqual([`<@${member}> gained <@&${role.id}>.`, `<@${member}> lost <@&${role.id}>.`]);
  const lines = feed.list().filter((change) => change.fromBot && change.guildId === id);
  expect(lines.map(({ pings }) => pings)).toEqual(Array(2).fill({ everyone: false, users: [], roles: [] }));
});

test('/roll refuses a fourth use, for that user only', async () => {
  const { user, actions } = stack.simulator;
  for (let use = 0; use < 3; use++) {
    expect((await user.command('roll', { sides: 2 }).reply()).content).toMatch(/^You rolled [12]\.$/);
  }
  expect(await user.command('roll').reply()).toMatchObject({ content: expect.stringMatching(/<t:\d+:R>/), flags: 64 });
  const other = user.with({ userId: actions.addMember(user.guildId).user.id });
  expect((await other.command('roll').reply()).content).toMatch(/^You rolled/);
});

test('the task shows the server count', async () => {
  const presences = () => stack.simulator.gateway.received().filter(({ op }) => op === 3);
  await expect.poll(() => JSON.stringify(presences())).toContain('In 4 servers');
});

test('a poll counts simultaneous and changed votes, and goes on after a restart', async () => {
  const { user, actions, world } = stack.simulator;
  const poll = await user.command('poll', { question: 'Tabs?', answers: 'Tabs, Spaces' }).reply();
  const [tabs, spaces] = poll.components[0].components.map(({ custom_id }) => custom_id);
  const shown = () => world.messages.get(poll.channel_id, poll.id).embeds[0].description;
  const voters = Array.from({ length: 5 }, () => user.with({ userId: actions.addMember(user.guildId).user.id }));
  for (const voter of voters) voter.click(poll, tabs);
  await expect.poll(shown).toMatch(/Tabs: 5\n.*Spaces: 0$/);

  expect(await stack.service('handler').stop()).toBe(0);
  await stack.service('handler').start();
  voters[0].click(poll, spaces);
  await expect.poll(shown).toMatch(/Tabs: 4\n.*Spaces: 1$/);
  expect((await user.command('poll', { question: 'One?', answers: 'Only' }).reply()).content).toMatch(/two to five/);
});
