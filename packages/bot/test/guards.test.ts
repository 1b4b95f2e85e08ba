import { systemClock } from '@shardyard/async';
import { expect, test } from 'vitest';
import { GLOBAL_SCOPE, loadModules, planCommands } from '../src/index.ts';

const host = { clock: systemClock, tools: { log: console }, peers: {} };
const named = { name: 'cmd', description: 'Text' };
const nothing = () => {};
const load = (module) => loadModules(host, new Map([['first', module]]));
const command = (fields) => (bot) => bot.command({ ...named, ...fields }, nothing);
const option = (fields) => command({ options: { opt: { description: 'Text', ...fields } } });

test.for([
  [command({ userPermissions: ['BAN_MEMBERS'] }), '/cmd: userPermissions has BAN_MEMBERS, which is not a name'],
  [command({ botPermissions: 4n }), 'botPermissions must be a list'],
  [command({ permissions: ['BanMembers'] }), 'permissions does not belong here'],
  [(bot) => bot.commandGroup({ ...named, userPermissions: 'BanMembers' }), '/cmd: userPermissions must be a list'],
  [option({ type: 'user', below: true }), "options.opt.below must list 'user', 'bot' or both"],
  [option({ type: 'string', below: ['bot'] }), 'options.opt.below does not belong here'],
  [(bot) => bot.messageCommand({ name: 'Cmd', below: ['bot'] }, nothing), 'below does not belong here'],
  [(bot) => bot.button('a', nothing, { permissions: ['BanMembers'] }), 'button a: permissions does not belong here'],
  [(bot) => bot.select('a', nothing, { below: ['user'] }), 'select a: below does not belong here'],
  [(bot) => bot.button('a', nothing, { guilds: ['1'] }), 'button a: guilds does not belong here'],
  [(bot) => bot.modal('a', nothing, { ephermal: true }), 'modal a: ephermal does not belong here'],
  [(bot) => bot.select('a', nothing, { contexts: ['bot_dm'] }), "select a: contexts must be ['guild']"],
  [(bot) => bot.configure({ localizedNotices: { german: {} } }), 'localizedNotices.german is not one of'],
  [(bot) => bot.configure({ localizedNotices: { de: { done: 'a' } } }), 'localizedNotices.de.done is not one of'],
  [(bot) => bot.configure({ localizedNotices: { de: { cooldown: 'a' } } }), 'de.cooldown must be a function'],
])('a setting that would have no effect fails the load: %$', async ([module, problem]) => {
  await expect(load(module)).rejects.toThrow(problem);
});

test.for([
  [{}, { integration_types: [0, 1], contexts: [0, 1, 2] }, [0, 1], [0, 1, 2]],
  [{}, { integration_types: [1], contexts: null }, [0, 1], [0, 1, 2]],
  [{}, { integration_types: [0, 1], contexts: [0, 1] }, [0, 1], [0, 1]],
  [{}, { integration_types: [0], contexts: null }, [0], [0, 1]],
  [{ contexts: ['guild'] }, { integration_types: [0, 1], contexts: [0, 1, 2] }, [0, 1], [0]],
  [{ integration_types: ['guild'] }, { integration_types: [0, 1], contexts: [0, 1, 2] }, [0], [0, 1]],
])('a command with %j over the registered %j', async ([fields, existing, integration_types, contexts]) => {
  const wanted = (await load(command(fields))).commandsByScope().get(GLOBAL_SCOPE);
  const plan = (registered) => planCommands({ wanted, registered, group: 'a', owners: new Map(), prune: false });
  const written = JSON.parse(JSON.stringify(plan([{ type: 1, name: 'cmd', description: 'Old', ...existing }]).list));
  expect(written).toMatchObject([{ integration_types, contexts }]);
  expect(plan(written).list).toBeUndefined();
});
