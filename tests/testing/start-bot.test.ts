import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { freePort } from '@shardyard/harness';
import { test } from 'vitest';
import { startBot } from '../../dist/testing.js';

test.concurrent('one module runs against the simulator, and settings in the shell are ignored', async ({
  expect,
  onTestFinished,
}) => {
  process.env.REDIS_URL = `redis://127.0.0.1:${await freePort()}`;
  const discord = await startBot({ bot: new URL('../../bot/ping.ts', import.meta.url) });
  onTestFinished(() => discord.close());
  expect(discord.commands.available(discord.user.guildId).map(({ name }) => name)).toEqual(['ping']);
  discord.user.say('hello');
  discord.user.say('ping');
  await discord.settled();
  const said = discord.world.messages.list(discord.user.channelId).map(({ content }) => content);
  expect(said).toEqual(['hello', 'ping', 'pong']);
  expect(discord.violations.list()).toEqual([]);
});

test.concurrent('a module that cannot load fails the start with its error', async ({ expect, onTestFinished }) => {
  const folder = mkdtempSync(join(tmpdir(), 'shardyard-bot-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  writeFileSync(join(folder, 'broken.ts'), "export default () => { throw new Error('no database'); };");
  await expect(startBot({ bot: folder })).rejects.toThrow(/did not start.*no database/s);
  await expect(startBot({ bot: join(folder, 'missing') })).rejects.toThrow('There is nothing at');
});
