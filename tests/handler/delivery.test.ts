import { setTimeout as sleep } from 'node:timers/promises';
import { readBacklog } from '@shardyard/broker';
import { type Stack, waitFor } from '@shardyard/harness';
import { afterAll, beforeAll, beforeEach, expect, test } from 'vitest';
import { balanced, botSaid, cli, deadLetters, drained, logged, lossesOf, reportsOf, startBot } from './rig.ts';

let stack: Stack;
let guildIds: string[];

const open = (gate: string) => stack.broker.redis.set(stack.broker.keys.named(`store:${gate}`), 'true');
const started = (verb: string) => logged(stack, 'started').filter((one) => one.verb === verb);
const personIn = (guildId: string) => stack.simulator.user.with({ guildId });
const sum = async (field: string) => (await reportsOf(stack)).reduce((total, report) => total + report[field], 0);
const repliesTo = ({ id, guild_id }) =>
  botSaid(stack, personIn(guild_id).channelId).filter((content) => content === `re ${id}`);

/** Runs exactly these handlers. */
async function run(...indexes: number[]): Promise<void> {
  await Promise.all(
    [0, 1].map((index) => {
      const handler = stack.service('handler', index);
      if (!indexes.includes(index)) return handler.stop();
      return handler.isRunning || handler.start();
    }),
  );
  await balanced(stack, indexes.length);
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
  for (const guildId of others) expect((await personIn(guildId).ask('reply')).content).toMatch(/^re /);
  await expect.poll(() => sum('queued')).toBe(3000 - 16);
  expect(started('hold')).toHaveLength(16);
  await open('slow-guild');
  await drained(stack);
  expect(started('hold').map(({ nonce }) => nonce)).toEqual(Array.from({ length: 3000 }, (_, at) => `n${at + 1}`));
  expect(await sum('queued')).toBe(0);
});

test('a rebalance and a stop repeat and mark nothing, and do not wait for slow handlers', async () => {
  // In both partitions: some running, more waiting.
  const held = guildIds.flatMap((guildId) => Array.from({ length: 20 }, () => personIn(guildId).say('hold deploy').id));
  await waitFor('full slots', () => started('hold').length === 16 * 16);
  await run(0, 1);
  await waitFor(
    'the newcomer to start what was given back',
    () => logged(stack.service('handler', 1), 'started').length,
  );
  const stopped = stack.service('handler').stop();
  await waitFor('the rest to be given back', () => started('hold').length === held.length);
  await open('deploy');
  expect(await stopped).toBe(0);
  await drained(stack);
  expect(
    started('hold')
      .map(({ id }) => id)
      .sort(),
  ).toEqual(held.sort());
  expect(started('hold').filter(({ redelivered }) => redelivered)).toEqual([]);
});

test('a sequential handler is not overtaken by the next holder', async () => {
  await run(1);
  const [guildId] = guildIds;
  for (const name of ['turn-1', 'turn-2']) stack.simulator.actions.createRole(guildId, { name });
  await open('turn-2');
  await waitFor('the first turn', () => logged(stack, 'turn').length > 0);
  await stack.service('handler').start();
  const stopped = stack.service('handler', 1).stop();
  await waitFor('the free partition to move', async () => (await sum('partitions')).length > 1);
  stack.simulator.actions.createRole(guildId, { name: 'turn-3' });
  await open('turn-3');
  expect((await personIn(guildId).command('ping').reply()).content).toBe('pong');
  await sleep(500);
  await open('turn-1');
  expect(await stopped).toBe(0);
  await drained(stack);
  const steps = logged(stack, 'turn').sort((a, b) => a.time.localeCompare(b.time));
  expect(steps.map(({ step }) => step)).toEqual(
    [1, 2, 3].flatMap((turn) => [`start turn-${turn}`, `end turn-${turn}`]),
  );
});

test('kill -9 of one of two handlers under traffic loses nothing and posts no reply twice', async () => {
  await run(0);
  // These stay with the first handler through the rebalance, whichever partition they are in.
  const sent = guildIds.map((guild_id) => ({ ...personIn(guild_id).say('reply kill'), guild_id }));
  await waitFor('their replies', () => sent.every((message) => repliesTo(message).length > 0));
  await run(0, 1);
  for (let round = 0; round < 20; round++) {
    sent.push(...guildIds.map((guild_id) => ({ ...personIn(guild_id).say('reply'), guild_id })));
    await sleep(20);
    if (round === 10) await stack.service('handler').kill();
  }
  await open('kill');
  await waitFor('the last reply', () => sent.every((message) => repliesTo(message).length > 0));
  await drained(stack);
  expect(sent.map((message) => repliesTo(message).length)).toEqual(sent.map(() => 1));
  const marks = (id: string) => started('reply').flatMap((one) => (one.id === id ? one.redelivered : []));
  for (const { id } of sent.slice(0, 16)) expect(marks(id)).toEqual([false, true]);
  for (const { id } of sent) expect(marks(id).filter((mark) => !mark).length).toBeLessThanOrEqual(1);
  expect(await deadLetters(stack)).toEqual([]);
});

test('after a crash, an acknowledged interaction ends in one answer, and one that came meanwhile is skipped', async () => {
  await run(1);
  const { user } = stack.simulator;
  const [deferred, replied] = ['defer', 'replies'].map((after) => user.command('held', { after }));
  await waitFor('both to be halfway', () => logged(stack, 'halfway').length === 2);
  await stack.service('handler', 1).kill();
  await open('interactions');
  await expect(user.command('ping').response()).rejects.toThrow(/did not respond/);
  await run(1);
  await drained(stack);
  expect(deferred.messages().map(({ content }) => content)).toEqual(['last']);
  expect(replied.messages().map(({ content }) => content)).toEqual(['first', 'second', 'last']);
  expect(logged(stack, 'halfway').map(({ redelivered }) => redelivered)).toEqual([false, false, true, true]);
  expect(logged(stack, 'ping')).toEqual([]);
  await expect.poll(() => lossesOf(stack, 'interaction-expired')).toBe(1);
});

test('a second group gets every event too, and can be forgotten', async () => {
  const audit = await stack.add('handler', { HANDLER_GROUP: 'audit' });
  const ids = guildIds.map((guildId) => personIn(guildId).say('note').id);
  for (const handler of [audit, stack.service('handler', 1)]) {
    await expect.poll(() => logged(handler, 'started').map(({ id }) => id)).toEqual(expect.arrayContaining(ids));
  }
  expect((await cli(stack, 'groups forget audit')).output).toMatch(/is running/);
  await audit.stop();
  expect((await cli(stack, 'groups forget audit')).code).toBe(0);
  expect((await readBacklog(stack.broker)).groups.map(({ group }) => group)).not.toContain('audit');
});

test('a command is answered while a backlog of 100,000 events keeps the process busy', async () => {
  const fill = `for i = 1, 55000 do
    redis.call('XADD', KEYS[1], '*', 't', 'TYPING_START', 'd', '{"guild_id":"' .. i % 50 .. '"}', 'shard', 0, 's', 0)
  end`;
  for (const partition of [0, 1]) await stack.broker.redis.eval(fill, 1, stack.broker.keys.stream('events', partition));
  await drained(stack, 'cache');
  await waitFor('the handler to be busy', () => logged(stack, 'busy').length);
  expect((await stack.simulator.user.command('ping').reply()).content).toBe('pong');
  const { groups } = await readBacklog(stack.broker);
  expect(groups.find(({ group, kind }) => group === 'handlers' && kind === 'events').lag).toBeGreaterThan(100_000);
});
