import { mkdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { type Stack, waitFor } from '@shardyard/harness';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { handlerReports, logLines, runCli, startBot, waitUntilBalanced } from './helpers.ts';

let stack: Stack;

const greeter = (command = 'hello', more = '') => `
import { defineModule, type Bot } from 'shardyard';
import { word } from './_shared/word.mjs';
export default defineModule((bot: Bot) => {
  bot.on('MESSAGE_CREATE', ({ data, reply }) => data.content === 'greet' && reply(word));
  bot.command({ name: '${command}', description: 'Greets', ${more} }, () => word);
  bot.task({ name: '${command}', everyMs: 100 }, ({ log }) => log.info({ word }, 'tick'));
  bot.onUnload(() => bot.log.info({ word }, 'unloaded'));
});`;
const simple = (name: string, more = '') =>
  `(bot) => bot.command({ name: '${name}', description: 'Plain', ${more} }, () => '${name}');`;

/** Replaces the file, as editors do. */
function save(name: string, source: string): void {
  const path = join(stack.folder, name);
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(`${path}.tmp`, source);
  renameSync(`${path}.tmp`, path);
}
const saveWord = (word: string) =>
  save('_shared/word.mjs', `import { timestamp } from 'shardyard'; export const word = await '${word}'; timestamp(0);`);

const registered = () =>
  stack.simulator.commands
    .available(stack.simulator.user.guildId)
    .map(({ name }) => name)
    .sort();
const greetings = async () => {
  const { user, world } = stack.simulator;
  const answers = await Promise.all(world.guildIds.map((guildId) => user.with({ guildId }).ask('greet')));
  return [...new Set(answers.map(({ content }) => content))];
};

beforeAll(async () => {
  stack = await startBot(undefined, {
    simulator: { guilds: 16 },
    modules: {},
    services: ['rest', 'identify-queue', 'gateway', 'cache'],
  });
  save('greeter.ts', greeter());
  saveWord('one');
  save('nested/esm.js', `export default ${simple('esm')}`);
  save('common.js', `module.exports = ${simple('common')}`);
  save('library.ts', 'export default class Library {}');
  save('greeter.test.ts', 'throw new Error("A test is not a module.");');
  stack.simulator.commands.scope().upsert({ name: 'legacy', description: 'From before' });
  await Promise.all([stack.add('handler'), stack.add('handler')]);
  await waitUntilBalanced(stack, 2);
});

afterAll(() => stack.close());

test('TypeScript, ES and CommonJS modules load from a folder without node_modules', async () => {
  expect((await handlerReports(stack))[0].modules).toEqual(['common', 'greeter', 'nested/esm']);
  expect(registered()).toEqual(['common', 'esm', 'hello', 'legacy']);
  expect(await greetings()).toEqual(['one']);
});

test('a dry run shows what a sync would write, and writes nothing', async () => {
  save('greeter.ts', greeter('hi', `guilds: ['${stack.simulator.user.guildId}']`));
  save('common.js', `module.exports = ${simple('common', 'nsfw: true')}`);
  const { code, output } = await runCli(stack, 'commands sync --dry-run');
  expect(output).toMatch(/update +\/common \(nsfw\)\n +unchanged \/esm\n/);
  expect(output).toMatch(/delete +\/hello\n[\s\S]*guild \d+:\n +create +\/hi\n3 changes to make/);
  expect(output).toMatch(/stray +\/legacy/);
  expect([code, registered()]).toEqual([0, ['common', 'esm', 'hello', 'legacy']]);
});

test('a reload replaces listeners, commands, tasks and shared files on every replica', async () => {
  saveWord('two');
  const { code, output } = await runCli(stack, 'reload');
  expect([code, output.match(/runs: common, greeter, nested\/esm/g).length]).toEqual([0, 2]);
  expect(await greetings()).toEqual(['two']);
  await expect.poll(registered).toEqual(['common', 'esm', 'hi', 'legacy']);
  expect((await stack.simulator.user.command('hi').reply()).content).toBe('two');
  expect(logLines(stack, 'unloaded').map(({ word }) => word)).toEqual(['one', 'one']);
  const ticksOf = (word: string) => logLines(stack, 'tick').filter((tick) => tick.word === word).length;
  const [old, fresh] = [ticksOf('one'), ticksOf('two')];
  await waitFor('the new task to run', () => ticksOf('two') > fresh + 2);
  expect(ticksOf('one')).toBe(old);
});

test.for([
  ['export default (bot => {', /Module greeter failed to load: .*Unexpected token[\s\S]*greeter\.ts:1/],
  [
    greeter('Hi There'),
    /Module greeter: \/Hi There: name must be|Module greeter failed to load: Task "Hi There": name/,
  ],
  [greeter('esm'), /Module nested\/esm: the name of \/esm is already defined in module greeter/],
])('a broken reload keeps the old version running: %#', async ([source, message]) => {
  save('greeter.ts', source);
  expect(await runCli(stack, 'reload')).toEqual({ code: 1, output: expect.stringMatching(message) });
  expect(await greetings()).toEqual(['two']);
  expect((await handlerReports(stack))[0].problems).toEqual([expect.stringMatching(message)]);
});

test('a broken module stops a handler at start, with advice', async () => {
  const handler = (await stack.create('handler')).spawn();
  expect(await handler.exited).toBe(78);
  expect(handler.output).toMatch(/already defined in module greeter/);
});

test('an unloaded module stays off until it is reloaded by name', async () => {
  save('greeter.ts', greeter());
  expect((await runCli(stack, 'reload --unload greeter')).code).toBe(0);
  await expect.poll(registered).toEqual(['common', 'esm', 'legacy']);
  expect((await runCli(stack, 'reload')).output).not.toContain('greeter');
  expect(await runCli(stack, 'reload --unload greetr')).toEqual({
    code: 1,
    output: expect.stringMatching(/no module "greetr"/),
  });
  expect((await runCli(stack, 'reload greeter')).code).toBe(0);
  expect(await greetings()).toEqual(['two']);
});

test("another group waits for a fix, reloads on save, and leaves the first group's commands alone", async () => {
  save('.other/mod.ts', 'export default (');
  const env = { HANDLER_GROUP: 'other', BOT_DIR: join(stack.folder, '.other'), BOT_WATCH: 'true' };
  const other = (await stack.create('handler', env)).spawn();
  await waitFor('the load error', () => other.output.includes('failed to load'));
  save('.other/mod.ts', `export default ${simple('ban')}`);
  await other.ready();
  await expect.poll(registered).toEqual(['ban', 'common', 'esm', 'hello', 'legacy']);
  save('.other/new/mod.ts', `export default ${simple('kick')}`);
  rmSync(join(stack.folder, '.other/mod.ts'));
  await expect.poll(registered).toEqual(['common', 'esm', 'hello', 'kick', 'legacy']);
  expect((await stack.simulator.user.command('kick').reply()).content).toBe('kick');

  expect((await runCli(stack, 'commands sync --prune')).output).toMatch(/keep +\/kick \(belongs to other\)/);
  expect(registered()).toEqual(['common', 'esm', 'hello', 'kick']);

  save('.other/far.ts', `export default ${simple('far', "guilds: ['123456789012345678']")}`);
  await expect
    .poll(async () => (await handlerReports(stack, 'other'))[0])
    .toMatchObject({
      commandSync: 'failed',
      problems: [expect.stringMatching(/guild 123456789012345678.*the bot is in that guild/)],
    });
});
