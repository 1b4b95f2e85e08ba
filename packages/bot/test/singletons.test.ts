import { systemClock } from '@shardyard/async';
import { expect, test } from 'vitest';
import { loadModules, unloadModules } from '../src/modules/load-modules.ts';
import { Singletons } from '../src/singletons.ts';

function setUp() {
  const history: string[] = [];
  const log = { warn: (text) => history.push(text), error: ({ err }) => history.push(err.message) };
  const host = { clock: systemClock, tools: { log }, peers: {}, singletons: new Singletons(systemClock, log) };
  const singleton = (name: string) => ({
    name,
    open: () => history.push(`open ${name}`),
    close: () => history.push(`close ${name}`),
  });
  const using =
    (...singletons) =>
    async (bot) => {
      for (const one of singletons) await bot.singleton(one);
      bot.onUnload(() => history.push('unload'));
    };
  const load = (modules: object) => loadModules(host, new Map(Object.entries(modules)));
  return { history, singleton, using, load, unload: (set) => unloadModules(host, set.registrations) };
}

test('singletons outlast 50 reloads, and close once, after onUnload and in reverse order', async () => {
  const { history, singleton, using, load, unload } = setUp();
  const modules = () => ({ a: using(singleton('pool'), singleton('queue')), b: using(singleton('pool')) });
  let current = await load(modules());
  for (let count = 0; count < 50; count++) {
    const old = current;
    current = await load(modules());
    await unload(old);
  }
  await unload(current);
  await unload(current);
  expect(history).toEqual(['open pool', 'open queue', ...Array(102).fill('unload'), 'close queue', 'close pool']);
});

test('a failed load closes only what it opened, and a failed open is tried again', async () => {
  const { history, singleton, using, load } = setUp();
  await load({ a: using(singleton('old')) });
  const broken = { ...singleton('flaky'), open: () => Promise.reject(new Error('Refused.')) };
  await expect(load({ a: using(singleton('old'), singleton('new'), broken) })).rejects.toThrow(
    'failed to load: Refused.',
  );
  await load({ a: using(singleton('flaky')) });
  expect(history).toEqual(['open old', 'open new', 'close new', 'open flaky']);
});

test('a singleton is not opened again until it has closed, even if closing fails', async () => {
  const { history, singleton, using, load, unload } = setUp();
  let failToClose = () => {};
  const close = () => new Promise((_, reject) => (failToClose = () => reject(new Error('Stuck.'))));
  const unloading = unload(await load({ a: using({ ...singleton('port'), close }) }));
  await new Promise(setImmediate);
  const loading = load({ a: using(singleton('port')) });
  await new Promise(setImmediate);
  failToClose();
  await Promise.all([unloading, loading]);
  expect(history).toEqual(['open port', 'unload', 'Stuck.', 'open port']);
});

test('a changed definition draws one warning, and two definitions in one load are refused', async () => {
  const { history, singleton, using, load } = setUp();
  const changed = { name: 'db', open: () => 'other' };
  for (const definition of [singleton('db'), changed, changed]) await load({ a: using(definition) });
  expect(history).toEqual(['open db', expect.stringContaining('applies after a restart')]);
  await expect(load({ a: using(singleton('db')), b: using(changed) })).rejects.toThrow(
    'Module b: singleton db is defined differently in module a.',
  );
});

test('a singleton is refused after the load, and emit and bot.modules during it', async () => {
  const { singleton, load } = setUp();
  const bots = [];
  await load({ a: (bot) => bots.push(bot) });
  await expect(bots[0].singleton(singleton('late'))).rejects.toThrow('while the module loads');
  await expect(load({ a: (bot) => bot.modules.reload() })).rejects.toThrow('bot.modules.reload cannot be used while');
  await expect(load({ a: (bot) => bot.emit({ name: 'early' }) })).rejects.toThrow('bot.emit cannot be used while');
});
