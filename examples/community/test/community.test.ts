import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import Database from 'libsql';
import { startBot, type TestBot } from 'shardyard/testing';
import { afterAll, afterEach, beforeAll, expect, test } from 'vitest';

const MINUTE_MS = 60_000;
const folder = mkdtempSync(join(tmpdir(), 'community-'));
const DATABASE_FILE = join(folder, 'community.db');
/** The id that `discord.user` has in every simulator. */
const OWNER_ID = '167772160000000007';
let discord: TestBot;

const newMember = () => discord.user.with({ userId: discord.actions.addMember(discord.world.guild().id).user.id });
const timesLogged = (text: string) => discord.log().split(text).length - 1;
const answerTo = async (name: string, values = {}) => (await discord.user.command(name, values).reply()).content;

beforeAll(async () => {
  // The bot needs no privileged intent.
  const env = { DATABASE_FILE, OWNER_IDS: OWNER_ID, DISCORD_INTENTS: 'GUILDS,GUILD_MESSAGES' };
  discord = await startBot({ bot: new URL('../bot', import.meta.url), env });
});
afterEach(() => expect(discord.violations.list()).toEqual([]));
afterAll(async () => {
  await discord?.close();
  rmSync(folder, { recursive: true });
});

test('a ban happens only when it is confirmed, and enters the history and the audit log', async () => {
  const { user, world } = discord;
  const who = newMember().id;
  const decide = async (customId: string) => {
    const question = await user.command('mod ban', { who, reason: 'Spam' }).reply();
    return (await user.click(question, customId).reply()).content;
  };
  expect(await decide('cancel')).toBe('Nothing was done.');
  expect(world.guild().members.has(who)).toBe(true);
  expect(await answerTo('mod history', { who })).toContain('has no cases');

  expect(await decide('confirm')).toBe(`Banned <@${who}>.`);
  expect(world.guild().bans.has(who)).toBe(true);
  expect(world.guild().auditLog.at(-1)).toMatchObject({
    target_id: who,
    reason: `${world.user(user.id).username}: Spam`,
  });
  expect(await answerTo('mod history', { who })).toContain(`Banned by <@${user.id}> for: Spam`);
});

test('a kick needs the permission, and a member whom the bot outranks', async () => {
  const { user, actions, world } = discord;
  const guildId = world.guild().id;
  const [admin, member] = [newMember(), newMember()];
  actions.setRole(guildId, admin.id, actions.createRole(guildId, { position: 99 }).id);
  await discord.settled();
  const refusal = await member.command('mod kick', { who: admin.id, reason: 'a' }).reply();
  expect(refusal.content).toContain('you need more permissions');
  expect(await answerTo('mod kick', { who: admin.id, reason: 'a' })).toContain('I do not rank above');

  await user.click(await user.command('mod kick', { who: member.id, reason: 'a' }).reply(), 'confirm').reply();
  expect(world.guild().members.has(member.id)).toBe(false);
  expect(await answerTo('mod kick', { who: member.id, reason: 'a' })).toContain('is not in this server');
});

test('a member scores once a minute, in the SQLite file, and is told of each new level', async () => {
  const member = newMember();
  for (const minutes of [8, 7.5, 6, 4, 2]) member.say('Hello', { ageMs: minutes * MINUTE_MS });
  await discord.settled();
  const said = discord.world.messages.list(member.channelId).map(({ content }) => content);
  expect(said.filter((text) => text.includes('reached'))).toEqual(
    [1, 2].map((level) => `<@${member.id}> has reached level ${level}.`),
  );
  expect(await answerTo('level', { who: member.id })).toContain('level 2, with 4 of 9 points');
  expect((await member.command('leaderboard').reply()).embeds[0].description).toBe(`1. <@${member.id}>: level 2`);

  const file = new Database(DATABASE_FILE);
  expect(file.prepare('SELECT user_id, points FROM levels').all()).toEqual([{ user_id: member.id, points: 4 }]);
  file.close();
});

test('a ticket is a private thread, which its button archives and locks', async () => {
  const { world, applicationId } = discord;
  const [member, other] = [newMember(), newMember()];
  const { content } = await (await member.submitModal(member.command('ticket'), { subject: 'Lost my role' })).reply();
  const [{ id, name }] = world.guild().threads.values();
  expect([content, name]).toEqual([`Your ticket is <#${id}>.`, 'Lost my role']);
  expect([...world.guild().threadMembers.get(id).keys()]).toEqual([applicationId, member.id]);
  expect(world.permissions(world.guild().id, other.id, id)).toBe(0n);

  await member.click(world.messages.list(id)[0], 'ticket:close').reply();
  await expect
    .poll(() => world.guild().threads.get(id).thread_metadata)
    .toMatchObject({ archived: true, locked: true });
});

test('a reminder can be cancelled once, and a time that is not one is refused', async () => {
  const set = await discord.user.command('remind', { in: '2h', text: 'Tea' }).reply();
  expect((await discord.user.click(set, set.components[0].components[0].custom_id).reply()).content).toBe('Cancelled.');
  for (const time of ['soon', '0s', '366d'])
    expect(await answerTo('remind', { in: time, text: 'a' })).toContain('Give a time');
});

test('50 reloads leave the bot working on its one connection', async () => {
  const member = newMember();
  expect((await member.interact({ type: 2, data: { name: 'reload', type: 1 } }).reply()).content).toContain('Only');
  for (let reloads = 0; reloads < 50; reloads++) {
    expect(await answerTo('reload')).toBe('Reloaded.');
    member.say('Hello', { ageMs: (50 - reloads) * 2 * MINUTE_MS });
  }
  await discord.settled();
  expect(await answerTo('level', { who: member.id })).toContain('with 50 of 64 points');
  expect(['Reloaded the modules', `Opened ${DATABASE_FILE}`, `Closed ${DATABASE_FILE}`].map(timesLogged)).toEqual([
    50, 1, 0,
  ]);
}, 180_000);

test('levels and a reminder outlive a restart, and the reminder pings only its user', async () => {
  const member = newMember();
  await member.ask('Hello');
  await member.command('remind', { in: '2s', text: 'Wake @everyone' }).reply();
  await discord.restart(() => expect(timesLogged(`Closed ${DATABASE_FILE}`)).toBe(1));
  const { pings } = await discord.feed.waitFor(
    (change) => change.message?.content.endsWith('remember: Wake @everyone') && change,
  );
  expect(pings).toEqual({ everyone: false, users: [member.id], roles: [] });
  expect(await answerTo('level', { who: member.id })).toContain('level 1');
});
