import { setTimeout as sleep } from 'node:timers/promises';
import { readBacklog } from '@shardyard/broker';
import { type Stack, waitFor } from '@shardyard/harness';
import { afterAll, beforeAll, beforeEach, expect, test } from 'vitest';
import {
  botMessagesIn,
  handlerReports,
  logLines,
  lossCount,
  readDeadLetters,
  runCli,
  startBot,
  waitForEmptyBacklog,
  waitUntilBalanced,
} from './helpers.ts';

let stack: Stack;
let guildIds: string[];

const openGate = (gate: string) => stack.broker.redis.set(stack.broker.keys.named(`store:${gate}`), 'true');
const started = (verb: string) => logLines(stack, 'started').filter((one) => one.verb === verb);
const userIn = (guildId: string) => stack.simulator.user.with({ guildId });
const sum = async (field: string) => (await handlerReports(stack)).reduce((total, report) => total + report[field], 0);
const repliesTo = ({ id, guild_id }) =>
  botMessagesIn(stack, userIn(guild_id).channelId).filter((content) => content === `re ${id}`);

/** Starts the handlers with these indexes, and stops the others. */
async function runOnly(...indexes: number[]): Promise<void> {
  await Promise.all(
    [0, 1].map((index) => {
      const handler = stack.service('handler', index);
      if (!indexes.includes(index)) return handler.stop();
      return handler.isRunning || handler.start();
    }),
  );
  await waitUntilBalanced(stack, indexes.length);
}

beforeAll(async () => {
  stack = await startBot('delivery', {
    simulator: { guilds: 16, channelsPerGuild: 1 },
    env: { BROKER_PARTITIONS: '2', LEASE_TTL_MS: '3000' },
  });
  await stack.create('handler');
  guildIds = [...stack.simulator.world.guildIds];
});

beforeEach(() => {
  for (const service of stack.services) service.output = '';
});

afterAll(() => stack.close());

test('a stuck guild with more events than are held in memory delays no other, and keeps its order', async () => {
  const [stuck, ...others] = guildIds;
  stack.simulator.traffic.send(3000, { guildIds: [stuck], content: () => 'hold slow-guild' });
  for (const guildId of others) expect((await userIn(guildId).ask('reply')).content).toMatch(/^re /);
  await expect.poll(() => sum('queued')).toBe(3000 - 16);
  expect(started('hold')).toHaveLength(16);
  await openGate('slow-guild');
  await waitForEmptyBacklog(stack);
  expect(started('hold').map(({ nonce }) => nonce)).toEqual(Array.from({ length: 3000 }, (_, at) => `n${at + 1}`));
  expect(await sum('queued')).toBe(0);
});

test('a rebalance and a stop cause no redelivery, and do not wait for slow handlers', async () => {
  // Both partitions get some events that run, and more that are queued.
  const held = guildIds.flatMap((guildId) => Array.from({ length: 20 }, () => userIn(guildId).say('hold deploy').id));
  await waitFor('full slots', () => started('hold').length === 16 * 16);
  await runOnly(0, 1);
  await waitFor(
    'the new handler to start the returned events',
    () => logLines(stack.service('handler', 1), 'started').length,
  );
  const stopped = stack.service('handler').stop();
  await waitFor('the remaining events to be returned', () => started('hold').length === held.length);
  await openGate('deploy');
  expect(await stopped).toBe(0);
  await waitForEmptyBacklog(stack);
  expect(
    started('hold')
      .map(({ id }) => id)
      .sort(),
  ).toEqual(held.sort());
  expect(started('hold').filter(({ redelivered }) => redelivered)).toEqual([]);
});

test('a sequential handler is not overtaken by the next holder', async () => {
  await runOnly(1);
  const [guildId] = guildIds;
  for (const name of ['turn-1', 'turn-2']) stack.simulator.actions.createRole(guildId, { name });
  await openGate('turn-2');
  await waitFor('the first sequential handler', () => logLines(stack, 'turn').length > 0);
  await stack.service('handler').start();
  const stopped = stack.service('handler', 1).stop();
  await waitFor('the free partition to move', async () => (await sum('partitions')).length > 1);
  stack.simulator.actions.createRole(guildId, { name: 'turn-3' });
  await openGate('turn-3');
  expect((await userIn(guildId).command('ping').reply()).content).toBe('pong');
  await sleep(500);
  await openGate('turn-1');
  expect(await stopped).toBe(0);
  await waitForEmptyBacklog(stack);
  const steps = logLines(stack, 'turn').sort((a, b) => a.time.localeCompare(b.time));
  expect(steps.map(({ step }) => step)).toEqual(
    [1, 2, 3].flatMap((turn) => [`start turn-${turn}`, `end turn-${turn}`]),
  );
});

test('kill -9 of one of two handlers under traffic loses nothing and posts no reply twice', async () => {
  await runOnly(0);
  // These stay with the first handler through the rebalance, whichever partition they are in.
  const sent = guildIds.map((guild_id) => ({ ...userIn(guild_id).say('reply kill'), guild_id }));
  await waitFor('their replies', () => sent.every((message) => repliesTo(message).length > 0));
  await runOnly(0, 1);
  for (let round = 0; round < 20; round++) {
    sent.push(...guildIds.map((guild_id) => ({ ...userIn(guild_id).say('reply'), guild_id })));
    await sleep(20);
    if (round === 10) await stack.service('handler').kill();
  }
  await openGate('kill');
  await waitFor('the last reply', () => sent.every((message) => repliesTo(message).length > 0));
  await waitForEmptyBacklog(stack);
  expect(sent.map((message) => repliesTo(message).length)).toEqual(sent.map(() => 1));
  const redeliveredFlags = (id: string) => started('reply').flatMap((one) => (one.id === id ? one.redelivered : []));
  for (const { id } of sent.slice(0, 16)) expect(redeliveredFlags(id)).toEqual([false, true]);
  for (const { id } of sent)
    expect(redeliveredFlags(id).filter((isRedelivered) => !isRedelivered).length).toBeLessThanOrEqual(1);
  expect(await readDeadLetters(stack)).toEqual([]);
});

test('after a crash, an acknowledged interaction ends in one answer, and one that came meanwhile is skipped', async () => {
  await runOnly(1);
  const { user } = stack.simulator;
  const [deferred, replied] = ['defer', 'replies'].map((after) => user.command('held', { after }));
  await waitFor('both to be halfway', () => logLines(stack, 'halfway').length === 2);
  await stack.service('handler', 1).kill();
  await openGate('interactions');
  await expect(user.command('ping').response()).rejects.toThrow(/did not respond/);
  await runOnly(1);
  await waitForEmptyBacklog(stack);
  expect(deferred.messages().map(({ content }) => content)).toEqual(['last']);
  expect(replied.messages().map(({ content }) => content)).toEqual(['first', 'second', 'last']);
  expect(logLines(stack, 'halfway').map(({ redelivered }) => redelivered)).toEqual([false, false, true, true]);
  expect(logLines(stack, 'ping')).toEqual([]);
  await expect.poll(() => lossCount(stack, 'interaction-expired')).toBe(1);
});

test('a second group gets every event too, and `groups forget` deletes it once it has stopped', async () => {
  const audit = await stack.add('handler', { HANDLER_GROUP: 'audit' });
  const ids = guildIds.map((guildId) => userIn(guildId).say('note').id);
  for (const handler of [audit, stack.service('handler', 1)]) {
    await expect.poll(() => logLines(handler, 'started').map(({ id }) => id)).toEqual(expect.arrayContaining(ids));
  }
  expect((await runCli(stack, 'groups forget audit')).output).toMatch(/is running/);
  await audit.stop();
  expect((await runCli(stack, 'groups forget audit')).code).toBe(0);
  expect((await readBacklog(stack.broker)).groups.map(({ group }) => group)).not.toContain('audit');
});

test('a command is answered while a backlog of 100,000 events keeps the process busy', async () => {
  const fill = `for i = 1, 55000 do
    redis.call('XADD', KEYS[1], '*', 't', 'TYPING_START', 'd', '{"guild_id":"' .. i % 50 .. '"}', 'shard', 0, 's', 0)
  end`;
  for (const partition of [0, 1]) await stack.broker.redis.eval(fill, 1, stack.broker.keys.stream('events', partition));
  await waitForEmptyBacklog(stack, 'cache');
  await waitFor('the handler to be busy', () => logLines(stack, 'busy').length);
  expect((await stack.simulator.user.command('ping').reply()).content).toBe('pong');
  const { groups } = await readBacklog(stack.broker);
  expect(groups.find(({ group, kind }) => group === 'handlers' && kind === 'events').lag).toBeGreaterThan(100_000);
});
