import { type RedisTopology, type Stack, startCluster, waitFor } from '@shardyard/harness';
import { partitionOf } from '@shardyard/protocol';
import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import {
  append,
  botMessagesIn,
  handlerReports,
  logLines,
  lossCount,
  readDeadLetters,
  runCli,
  startBot,
  waitUntilBalanced,
} from './helpers.ts';

let cluster: RedisTopology;
let stack: Stack;
let guilds = 0;

/** Each test has a guild of its own. */
const userInNewGuild = () => stack.simulator.user.with({ guildId: stack.simulator.world.guildIds[guilds++] });
const waitForDeadLetter = (text: string) =>
  waitFor('a dead letter', async () => (await readDeadLetters(stack)).find(({ payload }) => payload.includes(text)));

vi.setConfig({ maxConcurrency: 20 });

beforeAll(async () => {
  cluster = await startCluster();
  stack = await startBot('dispatcher', {
    simulator: { guilds: 24 },
    services: ['rest', 'identify-queue', 'gateway', 'cache', 'handler', 'handler'],
    env: { REDIS_URL: cluster.url, HANDLER_TIMEOUT_MS: '3000', HANDLER_GUILD_CONCURRENCY: '4' },
  });
  await waitUntilBalanced(stack, 2);
});

afterAll(async () => {
  await stack.close();
  await cluster.close();
});

test.concurrent('middleware passes state on, and can stop an event', async ({ expect }) => {
  const user = userInNewGuild();
  user.say('echo banned');
  expect((await user.ask('echo @everyone')).content).toBe('echo @everyone (middleware)');
  expect(botMessagesIn(stack, user.channelId)).toHaveLength(1);
  const change = stack.simulator.feed.list().find((one) => one.fromBot && one.guildId === user.guildId);
  expect(change.pings.everyone).toBe(false);
});

test.concurrent('once, off, onAny and onRaw each deliver the right events', async ({ expect }) => {
  const { guildId } = userInNewGuild();
  for (const name of ['first', 'second']) stack.simulator.actions.createRole(guildId, { name });
  const json = `{"guild_id": "${guildId}",  "big": 12345678901234567890}`;
  stack.simulator.gateway.dispatchJson('FROM_THE_FUTURE', json, guildId);
  await expect.poll(() => logLines(stack, 'raw').map(({ d }) => d)).toEqual([json]);
  expect(logLines(stack, 'any').map(({ type }) => type)).toEqual(['GUILD_ROLE_CREATE', 'GUILD_ROLE_CREATE']);
  expect(logLines(stack, 'once').map(({ name }) => name)).toEqual(['first']);
  expect(logLines(stack, 'removed')).toEqual([]);
});

test.concurrent('`joined` is true only for a new guild, and a delete event has the deleted message as `previous`', async ({
  expect,
}) => {
  const user = userInNewGuild();
  const { id } = stack.simulator.actions.joinGuild();
  stack.simulator.world.messages.delete(stack.simulator.world.place(user.channelId), user.say('soon gone').id);
  await expect.poll(() => logLines(stack, 'guild').length).toBe(25);
  expect(logLines(stack, 'guild').filter(({ joined }) => joined)).toMatchObject([{ id }]);
  await expect.poll(() => logLines(stack, 'deleted')).toMatchObject([{ content: 'soon gone' }]);
});

test.concurrent('a listener whose intent is off gets a warning, and no other does', ({ expect }) => {
  const warnings = stack.service('handler').output.match(/Module \S+ listens for [^"]*/g);
  expect(warnings).toEqual([expect.stringMatching(/listeners listens for TYPING_START.*GUILD_MESSAGE_TYPING/)]);
});

test.concurrent('sequential handlers run one at a time, in order', async ({ expect }) => {
  const user = userInNewGuild();
  const turns = Array.from({ length: 10 }, (_, index) => user.say(`turn ${index}`).content);
  await expect
    .poll(() => logLines(stack, 'turn').map(({ step }) => step))
    .toEqual(turns.flatMap((turn) => [`start ${turn}`, `end ${turn}`]));
});

test.concurrent('a throw reaches the error handlers and the dead letters, and a replay runs that module alone', async ({
  expect,
}) => {
  const user = userInNewGuild();
  const { id } = await waitForDeadLetter(user.say('throw').id);
  await expect
    .poll(() => logLines(stack, 'failure').filter(({ content }) => content === 'throw'))
    .toMatchObject([{ by: 'event', module: 'listeners', error: 'Error: It broke.' }, { by: 'global' }]);
  expect((await runCli(stack, 'dead-letters list')).output).toMatch(
    /MESSAGE_CREATE {2}threw\n +listeners: Error: It broke/,
  );
  expect(await runCli(stack, `dead-letters replay ${id}`)).toMatchObject({
    code: 1,
    output: expect.stringMatching(/stays/),
  });

  await user.ask('fix');
  expect(await runCli(stack, `dead-letters replay ${id}`)).toEqual({ code: 0, output: `${id} replayed\n` });
  expect(botMessagesIn(stack, user.channelId)).toEqual(['fixed', 'mended']);
  expect(logLines(stack, 'bystander')).toHaveLength(1);
  expect((await readDeadLetters(stack)).map((deadLetter) => deadLetter.id)).not.toContain(id);
  expect(await lossCount(stack, 'dead-letter')).toBeGreaterThan(0);
});

test.concurrent('a handler that hangs is aborted and its event becomes a dead letter, and its guild continues', async ({
  expect,
}) => {
  const user = userInNewGuild();
  const hung = Array.from({ length: 4 }, () => user.say('hang'));
  expect((await user.ask('echo')).content).toMatch(/^echo/);
  const deadLetter = await waitForDeadLetter(hung[0].id);
  expect(deadLetter).toMatchObject({ reason: 'timed-out', modules: ['listeners'] });
  expect(logLines(stack, 'aborted').length).toBeGreaterThan(0);
  expect((await runCli(stack, `dead-letters show ${deadLetter.id}`)).output).toMatch(
    /HANDLER_TIMEOUT_MS[\s\S]*"content":"hang"/,
  );
  expect((await runCli(stack, `dead-letters drop ${deadLetter.id}`)).output).toBe(`${deadLetter.id} dropped\n`);
});

test.concurrent('waitFor sees the answer that queues behind it, and one that another replica handles', async ({
  expect,
}) => {
  const user = userInNewGuild();
  const { world } = stack.simulator;
  const shareOf = (guildId: string, shares) =>
    shares.findIndex((one) => one.partitions.includes(partitionOf(guildId, 16)));
  const shares = await handlerReports(stack);
  const elsewhere = world.guildIds.findLast((id) => shareOf(id, shares) !== shareOf(user.guildId, shares));
  const answered = user.ask('quiz 1');
  // More than the guild has slots for, all waiting for the quiz's sequential lock.
  for (let count = 0; count < 6; count++) user.say('no quiz');
  user.say('answer quiz 1 here');
  await waitFor('the first answer', () => logLines(stack, 'first answer').length > 0);
  user.with({ guildId: elsewhere }).say('answer quiz 1 there');
  expect((await answered).content).toBe('answer quiz 1 here, then answer quiz 1 there');
});

test.concurrent('waits hold no slot, outlast the handler timeout, and end in undefined', async ({ expect }) => {
  const user = userInNewGuild();
  for (let count = 0; count < 6; count++) user.say('patient');
  await user.ask('echo');
  await expect
    .poll(() => botMessagesIn(stack, user.channelId))
    .toEqual(['echo (middleware)', ...Array(6).fill('got undefined')]);
});

test.concurrent('an async check is refused', async ({ expect }) => {
  const user = userInNewGuild();
  const { id } = user.say('async check');
  user.say('anything');
  expect((await waitForDeadLetter(id)).error).toMatch(/must not be async/);
});

test.concurrent.for(['collect each', 'collect all'])(
  'a stream yields only events of its guild and ends in time: %s',
  async (how, { expect }) => {
    const [user, stranger] = [userInNewGuild(), userInNewGuild()];
    user.say('item early');
    user.say(how);
    for (const item of ['item 1', 'other', 'item 2']) user.say(item);
    stranger.say('item elsewhere');
    await expect
      .poll(() => logLines(stack, 'collected').filter((one) => one.how === how))
      .toMatchObject([{ items: ['item 1', 'item 2'] }]);
  },
);

test.concurrent('a task runs once per interval across replicas, between start and cancel', async ({ expect }) => {
  const user = userInNewGuild();
  expect(logLines(stack, 'tick')).toEqual([]);
  const startedAt = Date.now();
  await user.ask('start');
  await waitFor('five runs', () => logLines(stack, 'tick').length >= 5);
  await user.ask('cancel');
  const maxRuns = Math.floor((Date.now() - startedAt) / 200) + 1;
  await user.ask('patient');
  expect(logLines(stack, 'tick').length).toBeLessThanOrEqual(maxRuns);
  expect(logLines(stack, 'failure').filter(({ task }) => task)).toMatchObject([{ by: 'global', task: 'broken' }]);
});

test.concurrent('a function is called on one other instance, or on all', async ({ expect }) => {
  const { other, one, unknown, all } = JSON.parse((await userInNewGuild().ask('call')).content);
  expect(one).toEqual({ by: other, doubled: 4 });
  expect(unknown).toMatch(/answers to "triple"/);
  expect(new Set(all.map(({ instance }) => instance)).size).toBe(2);
  for (const result of all) expect(result).toMatchObject({ ok: true, value: { by: result.instance, doubled: 10 } });
});

// This test is not concurrent. Each script that reads the 33 MB entry blocks its Redis node, and the other tests have
// deadlines.
test('malformed, oversized and deeply nested entries become dead letters and block no other event', async () => {
  const user = userInNewGuild();
  const nested = (depth: number) => `{"a":${'['.repeat(depth)}${']'.repeat(depth)}}`;
  const payloads = ['{"cut', '[]', 'null', nested(500_000), `{"a":"${'x'.repeat(33 * 2 ** 20)}"}`];
  await append(stack, user.guildId, [['', '{}'], ...payloads.map((d) => ['ODD', d]), ['ODD', nested(20_000)]]);
  await append(stack, user.guildId, [['INTERACTION_CREATE', '{"id":"1","application_id":"2","token":"../../x"}']]);
  expect((await user.ask('echo')).content).toMatch(/^echo/);
  const problems = async () =>
    (await readDeadLetters(stack)).flatMap((one) => (one.reason === 'malformed' ? one.error : []));
  await expect.poll(async () => (await problems()).length).toBe(7);
  expect((await problems()).join()).toMatch(/nested over 128 deep.*larger than 32 MiB/);
});

test('the metrics count the handled events and the dead letters', async () => {
  const pages = await Promise.all(
    [0, 1].map(async (at) => (await fetch(`${stack.service('handler', at).url}/metrics`)).text()),
  );
  expect(pages.join()).toMatch(/handler_time\w*_count\{event="MESSAGE_CREATE"\} [1-9]/);
  expect(pages.join()).toMatch(/dead_letters\w*\{reason="timed-out"\} 4/);
});
