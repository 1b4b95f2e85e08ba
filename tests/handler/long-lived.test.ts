import { cpSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { type Stack, waitFor } from '@shardyard/harness';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { botMessagesIn, logLines, readDeadLetters, runCli, startBot, waitUntilBalanced } from './helpers.ts';

let stack: Stack;
let channelId: string;

const handlers = async () => (await stack.broker.instances()).filter(({ service }) => service === 'handler');
const call = async (name: string, args?: unknown) =>
  stack.broker.calls.call((await handlers())[0].id, 'bot-function', { name, args }, 20_000);
const reload = async () => stack.broker.calls.call((await handlers())[0].id, 'reload', undefined, 20_000);
const remind = (text: string, options: object) => call('timer', ['set', { channelId, text }, options]);
const posted = (text: string) => botMessagesIn(stack, channelId).filter((content) => content === text).length;
const runsOf = (id: string) => logLines(stack, 'reminded').flatMap((run) => (run.id === id ? run.redelivered : []));
const commands = () => stack.simulator.commands.available(stack.simulator.user.guildId).map(({ name }) => name);
const ask = async (text: string) => JSON.parse((await stack.simulator.user.ask(text)).content);

beforeAll(async () => {
  stack = await startBot(undefined, { modules: {}, services: ['rest', 'identify-queue', 'gateway', 'cache'] });
  cpSync(join(import.meta.dirname, 'bots/long-lived'), stack.folder, { recursive: true });
  await stack.add('handler');
  channelId = stack.simulator.user.channelId;
});

afterAll(() => stack.close());

test('modules share one singleton, and reloads keep it open', async () => {
  expect(await call('use from main')).toBe(1);
  for (let count = 0; count < 3; count++) await reload();
  expect(await call('use from levels')).toBe(2);
  expect([logLines(stack, 'opened').length, logLines(stack, 'closed').length]).toEqual([1, 0]);
});

test('a module that is saved empty, or without its default export, keeps its commands', async () => {
  const path = join(stack.folder, 'levels.ts');
  const source = readFileSync(path, 'utf8');
  for (const mistake of ['', source.replace('export default', 'export const levels =')]) {
    writeFileSync(path, mistake);
    await expect(reload()).rejects.toThrow(/Module levels failed to load: its file is empty or has no `export default/);
  }
  const restarted = (await stack.create('handler')).spawn();
  expect([await restarted.exited, commands()]).toEqual([78, ['level']]);
  expect(restarted.output).toContain('Module levels failed to load');

  rmSync(path);
  await reload();
  expect(commands()).toEqual([]);
  writeFileSync(path, source);
  writeFileSync(join(stack.folder, 'types.ts'), 'export type Level = number;');
  expect(await reload()).toEqual(['levels', 'main']);
});

test("a removed module's singleton stays open until its running task has ended", async () => {
  const path = join(stack.folder, 'slow.mjs');
  writeFileSync(
    path,
    `import { setTimeout } from 'node:timers/promises';
    export default async (bot) => {
      const file = await bot.singleton({ name: 'file', open: () => ({}), close: (file) => { file.isClosed = true; } });
      bot.task({ name: 'slow', everyMs: 3_600_000 }, async ({ log, store }) => {
        log.info('task began');
        while (!(await store.get('may end'))) await setTimeout(20);
        await setTimeout(300);
        log.info({ isClosed: file.isClosed ?? false }, 'task ended');
      });
    };`,
  );
  await reload();
  await waitFor('the task', () => logLines(stack, 'task began').length > 0);
  rmSync(path);
  const reloads = () => logLines(stack, 'Reloaded the modules: levels, main.').length;
  const before = reloads();
  const reloading = reload();
  await waitFor('the swap', () => reloads() > before);
  await stack.broker.redis.set(stack.broker.keys.named('store:may end'), 'true');
  await reloading;
  await expect.poll(() => logLines(stack, 'task ended')).toMatchObject([{ isClosed: false }]);
});

test("a bot's own event reaches another module each time, and a listener's failure is only a warning", async () => {
  for (const level of [2, 2, -1]) await call('emit', { channelId, level });
  expect(posted('Level 2')).toBe(2);
  expect(await readDeadLetters(stack)).toMatchObject([{ type: 'event:level-up', modules: ['levels'] }]);
  await expect
    .poll(() => logLines(stack, 'reported'))
    .toMatchObject([{ type: 'event:level-up', module: 'levels', hasContext: false }]);
  const status = await runCli(stack, 'status');
  expect(status).toEqual({ code: 0, output: expect.stringMatching(/^Healthy.\nWarning: Dead letters/) });
});

test('a timer can be read, replaced and cancelled', async () => {
  const at = Date.now() + 3_600_000;
  await remind('first', { at, id: 'tea' });
  expect(await call('timer', ['get', 'tea'])).toEqual({ id: 'tea', at, data: { channelId, text: 'first' } });
  await remind('second', { afterMs: 50, id: 'tea' });
  await waitFor('the timer to end', async () => !(await call('timer', ['get', 'tea'])));
  expect([posted('first'), posted('second')]).toEqual([0, 1]);
  const { id } = await remind('never', { at });
  expect([await call('timer', ['cancel', id]), await call('timer', ['cancel', id])]).toEqual([true, false]);
});

test.for([
  [{}, /either afterMs or at/],
  [{ at: 1_800_000_000 }, /Unix milliseconds/],
  [{ afterMs: '5m' }, /afterMs must be a number/],
  [{ afterMs: 1, id: 7 }, /id must be text/],
])('a timer with the options %j is refused', async ([options, message]) => {
  await expect(remind('bad', options)).rejects.toThrow(message);
});

test('a timer that throws becomes a dead letter, which can be replayed', async () => {
  await remind('throw', { afterMs: 0 });
  const { id } = await waitFor('the dead letter', async () =>
    (await readDeadLetters(stack)).find(({ type }) => type === 'timer:reminder'),
  );
  await stack.broker.calls.call((await handlers())[0].id, 'replay-dead-letter', { id });
  expect(posted('throw')).toBe(1);
});

test('a timer that was running during four crashes becomes a dead letter', async () => {
  await remind('poison', { afterMs: 3_600_000, id: 'poison' });
  const key = stack.broker.keys.named('timers:{handlers}:reminder');
  await stack.broker.redis.multi().hset(`${key}:starts`, 'poison', 4).zadd(`${key}:due`, 1, 'poison').exec();
  await stack.broker.redis.publish(`${key}:due`, '');
  await waitFor('the timer to end', async () => !(await call('timer', ['get', 'poison'])));
  expect((await readDeadLetters(stack)).at(-1)).toMatchObject({ type: 'timer:reminder', reason: 'crashed' });
  expect(runsOf('poison')).toEqual([]);
});

test('a stop closes the singleton once, and timers outlive it and run on one of two instances', async () => {
  const { at } = await remind('soon', { afterMs: 1_500, id: 'soon' });
  const first = stack.service('handler');
  await first.stop();
  expect([logLines(first, 'opened').length, logLines(first, 'closed').length]).toEqual([1, 1]);
  await Promise.all([stack.add('handler'), stack.add('handler')]);
  await waitUntilBalanced(stack, 2);
  const ids = Array.from({ length: 40 }, (_, index) => `many-${index}`);
  await Promise.all(ids.map((id) => remind('many', { at, id })));
  await waitFor('the timers to run', () => ['soon', ...ids].every((id) => runsOf(id).length > 0));
  expect(['soon', ...ids].flatMap(runsOf)).toEqual(Array(41).fill(false));
  expect([posted('soon'), posted('many')]).toEqual([1, 40]);
});

test('a handler lists, unloads and loads modules on every instance', async () => {
  expect(await ask('modules unload levels')).toBe('done');
  expect(await ask('modules list')).toEqual([
    { name: 'levels', isLoaded: false },
    { name: 'main', isLoaded: true },
  ]);
  expect([commands(), logLines(stack, 'Reloaded the modules: main.').length]).toEqual([[], 3]);
  expect(await ask('modules load levls')).toMatch(/no module "levls"/);
  expect(await ask('modules load types')).toMatch(/types is not a module/);
  expect([await ask('modules load levels'), commands()]).toEqual(['done', ['level']]);
});

test('a timer whose process dies runs again on the other instance, and posts nothing twice', async () => {
  await remind('crash', { afterMs: 200, id: 'crash' });
  await waitFor('the second run', () => runsOf('crash').length === 2);
  expect([runsOf('crash').sort(), posted('crash')]).toEqual([[false, true], 1]);
});

test('middleware and onAny have seen only events from Discord', () => {
  const types = logLines(stack, 'observed').map(({ type }) => type);
  expect(types).toContain('MESSAGE_CREATE');
  expect(types.filter((type) => /:|^SHARD_/.test(type))).toEqual([]);
});
