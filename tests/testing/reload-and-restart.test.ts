import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { DEFAULT_PORTS } from '@shardyard/config';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { startBot } from '../../dist/testing.js';

const folder = mkdtempSync(join(tmpdir(), 'shardyard-bot-'));
const save = (text: string) => writeFileSync(join(folder, 'notes.mjs'), text);
const version = (name: string) => `export default (bot) => {
  bot.on('MESSAGE_CREATE', async ({ data, store, reply }) => {
    if (data.author.bot) return;
    const previous = await store.get('last');
    await store.set('last', data.content);
    await reply('${name} after ' + previous);
  });
  bot.command({ name: 'widget', description: 'a' }, ({ data, rest }) =>
    rest.getWidgetSettings(data.guild_id).catch((error) => error.message));
  bot.command({ name: 'proxy', description: 'a' }, () => process.env.REST_URL);
};`;
let discord: Awaited<ReturnType<typeof startBot>>;

beforeAll(async () => {
  save(version('one'));
  discord = await startBot({ bot: folder });
});
afterAll(async () => {
  await discord?.close();
  rmSync(folder, { recursive: true });
});

test("a module's error says that the simulator lacks a route", async () => {
  expect((await discord.user.command('widget').reply()).content).toContain('The simulator lacks the route GET');
});

test('the services leave the default ports to a real bot', async () => {
  const { port } = new URL((await discord.user.command('proxy').reply()).content);
  expect(Number(port)).not.toBe(DEFAULT_PORTS.rest);
});

test('reload runs the saved version, and rejects a broken one', async () => {
  await discord.user.ask('a');
  save('export default () => { throw new Error("no database"); };');
  await expect(discord.reload()).rejects.toThrow('no database');
  expect((await discord.user.ask('b')).content).toBe('one after a');
  save(version('two'));
  await discord.reload('notes');
  expect((await discord.user.ask('c')).content).toBe('two after b');
});

test('restart keeps the store and the log, and the bot answers what was said meanwhile', async () => {
  await discord.user.ask('before');
  await discord.restart(() => discord.user.say('meanwhile'));
  expect(discord.world.messages.list(discord.user.channelId).at(-1).content).toMatch(/ after before$/);
  expect(discord.stats.identifies).toBe(1);
  expect(discord.log().match(/Ready\. /g)).toHaveLength(2);
  expect(discord.violations.list()).toEqual([]);
});
