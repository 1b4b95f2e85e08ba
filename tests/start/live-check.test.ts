import { createRestClient } from '@shardyard/clients/rest';
import { parseConfig } from '@shardyard/config';
import { type Stack, shardyard, startStack } from '@shardyard/harness';
import { afterAll, afterEach, beforeAll, expect, onTestFinished, test } from 'vitest';
import { findReasonToSkip } from '../../apps/cli/src/doctor/live/check-resume.ts';
import { runSteps } from '../../apps/cli/src/doctor/live/run-steps.ts';
import { runCommand } from './launch.ts';

const SUPPRESS_NOTIFICATIONS = 1 << 12;
const STEPS = ['Services', 'Channel', 'Post', 'Gateway', 'Cache', 'Nonce', 'Resume', 'Delete'];
const NEW_MESSAGE = { method: 'POST', path: /\/messages$/ };
/** A step that is meant to fail waits this long. Every other wait is long enough for a loaded machine. */
const SHORT_WAIT_MS = 200;
const LONG_WAIT_MS = 30_000;

let stack: Stack;
let simulator: Stack['simulator'];
let channelId: string;

beforeAll(async () => {
  stack = await startStack({
    services: ['rest', 'identify-queue', 'gateway', 'cache'],
    simulator: { guilds: 4, shards: 2, identifyWindowMs: 0, everyBucket: { limit: 1_000, windowMs: 1_000 } },
    env: { HANDLERS: 'off', IDENTIFY_WINDOW_MS: '0', DISCORD_INTENTS: 'Guilds,GuildMessages' },
  });
  simulator = stack.simulator;
  [channelId] = simulator.world.textChannelIds(simulator.world.guildIds[1]);
});
afterAll(() => stack?.close());
afterEach(() => simulator.rest.heal());

const messagesLeft = () => simulator.world.messages.list(channelId).filter(({ author }) => author.bot);

/** Calls the listener at each change of a message of this type, until the test ends. */
function onChange(type: string, listener: () => void) {
  onTestFinished(simulator.feed.subscribe((change) => change.type === type && listener()));
}

/** Runs the steps in this process. `before` holds what to do just before a step, and `impatient` names one step. */
async function check({ before = {}, impatient = '', env = {}, channel = channelId, pauseMs = 10_000 } = {}) {
  const { config } = parseConfig({ ...stack.env, ...env });
  const rest = createRestClient({ url: config.REST_URL, secret: config.PROXY_SECRET });
  const limits = { waitMs: LONG_WAIT_MS, settleMs: 10, pauseMs };
  const report = {};
  const deps = { broker: stack.broker, config, rest, limits, signal: new AbortController().signal };
  await runSteps(deps, channel, ({ subject, verdict, text }) => {
    report[subject] = `${verdict} ${text}`;
    const next = STEPS[STEPS.indexOf(subject) + 1];
    limits.waitMs = next === impatient ? SHORT_WAIT_MS : LONG_WAIT_MS;
    before[next]?.(limits);
  });
  const failed = Object.keys(report).filter((subject) => report[subject].startsWith('fail'));
  return { report, failed };
}

test('the command says its plan, passes every step, pings nobody, spends no identify and leaves nothing', async () => {
  const { identifies, resumes } = simulator.stats;
  const { code, output } = await runCommand(['doctor', '--live', channelId], stack.env);
  expect(output).toMatch(/^This check .* it will:\n.*post one.*\n.*nonce.*\n.*disconnect.*\n.*delete/);
  expect(
    [...output.matchAll(/^ok +(\w+)/gm)].map(([, step]) => step),
    output,
  ).toEqual(STEPS);
  expect(code).toBe(0);
  const changes = simulator.feed.list();
  expect(changes.map(({ type }) => type)).toEqual(['message-create', 'message-update', 'message-delete']);
  expect(changes[0]).toMatchObject({
    message: { flags: SUPPRESS_NOTIFICATIONS },
    pings: { everyone: false, users: [], roles: [] },
  });
  expect(simulator.stats).toMatchObject({ identifies, resumes: resumes + 1, nonceRepeats: 1 });
  expect(simulator.violations.list()).toEqual([]);
  for (const secret of [simulator.token, stack.env.PROXY_SECRET, stack.redis.password]) {
    expect(output).not.toContain(secret);
  }
});

test('Ctrl-C while the post is on its way deletes the message, also if it comes twice', async () => {
  const child = shardyard(['doctor', '--live', channelId], stack.env);
  simulator.rest.fail({ ...NEW_MESSAGE, kind: 'stall', ms: 300, afterHandling: true });
  onChange('message-create', () => child.signal('SIGINT'));
  onChange('message-delete', () => child.signal('SIGINT'));
  expect(await child.spawn().exited).toBe(130);
  expect(child.output).toMatch(/^skip +Resume +The check was interrupted.*\nok +Delete/m);
  expect(messagesLeft()).toEqual([]);
});

test('the command exits with 1 for an unknown channel, and with 78 for a name in place of an id', async () => {
  const results = await Promise.all(['123', '#general'].map((id) => runCommand(['doctor', '--live', id], stack.env)));
  expect(results).toEqual([
    { code: 1, output: expect.stringMatching(/^fail +Channel .*404.*text channel that the bot can see/m) },
    { code: 78, output: expect.stringContaining('Copy Channel ID') },
  ]);
});

test('Channel refuses a direct message', async () => {
  const { channel_id: channel } = simulator.user.with({ dm: true }).say('hello');
  expect((await check({ channel })).report).toEqual({
    Services: expect.stringMatching(/^ok/),
    Channel: expect.stringMatching(/^fail .*direct message/),
  });
});

test('Post fails if Discord refuses the message', async () => {
  simulator.rest.fail({ ...NEW_MESSAGE, kind: 'error', status: 403 });
  const { report, failed } = await check();
  expect(failed).toEqual(['Post']);
  expect(report).toMatchObject({
    Post: expect.stringContaining('Let the bot send'),
    Delete: 'skip Nothing was posted.',
  });
});

test('a message whose response is lost is found and deleted, and a copy by a person is not', async () => {
  simulator.rest.fail({ ...NEW_MESSAGE, kind: 'error', times: Number.POSITIVE_INFINITY, afterHandling: true });
  onTestFinished(simulator.gateway.withhold('MESSAGE_CREATE'));
  const copy = () =>
    simulator.user.with({ guildId: simulator.world.guildIds[1], channelId }).say(messagesLeft()[0].content);
  const { report, failed } = await check({ before: { Gateway: copy } });
  expect([failed, report.Delete]).toEqual([['Post'], expect.stringMatching(/^ok The message is deleted/)]);
  expect(simulator.world.messages.list(channelId).map(({ author }) => Boolean(author.bot))).toEqual([false]);
});

test('Gateway fails if the event does not come, and the shard is left alone', async () => {
  const { resumes } = simulator.stats;
  onTestFinished(simulator.gateway.withhold('MESSAGE_CREATE'));
  const { report, failed } = await check({ impatient: 'Gateway', env: { DISCORD_INTENTS: 'Guilds' } });
  expect([failed, report.Gateway]).toEqual([['Gateway'], expect.stringContaining('Add GUILD_MESSAGES')]);
  expect([simulator.stats.resumes, messagesLeft()]).toEqual([resumes, []]);
});

test('Cache fails if the cache is frozen', async () => {
  const cache = stack.service('cache');
  const before = { Post: () => cache.signal('SIGSTOP'), Nonce: () => cache.signal('SIGCONT') };
  const { report, failed } = await check({ before, impatient: 'Cache' });
  expect([failed, report.Cache, messagesLeft()]).toEqual([['Cache'], expect.stringContaining('did not apply'), []]);
});

test('Cache fails if the message is not where the settings say, unless they keep no messages', async () => {
  const CACHE_REDIS_URL = `${stack.redis.url}/1`;
  expect((await check({ env: { CACHE_REDIS_URL } })).report.Cache).toMatch(/^fail .*does not hold the message/);
  expect((await check({ env: { CACHE_REDIS_URL, CACHE_TTLS: 'messages=off' } })).report.Cache).toMatch(/^ok/);
});

test('Nonce fails if Discord posts again, and both messages are deleted', async () => {
  const { nonceWindowMs } = simulator.settings;
  simulator.settings.nonceWindowMs = 0;
  onTestFinished(() => void Object.assign(simulator.settings, { nonceWindowMs }));
  const { report, failed } = await check();
  expect([failed, report.Delete, messagesLeft()]).toEqual([['Nonce'], expect.stringContaining('All 2 messages'), []]);
});

test('Nonce fails if Discord sends the event again', async () => {
  const Nonce = (limits) => {
    limits.settleMs = LONG_WAIT_MS;
    simulator.gateway.dispatch('MESSAGE_CREATE', { ...messagesLeft()[0], guild_id: simulator.world.guildIds[1] });
  };
  const Resume = (limits) => Object.assign(limits, { settleMs: 10 });
  expect((await check({ before: { Nonce, Resume } })).report.Nonce).toMatch(/^fail .*second MESSAGE_CREATE/);
});

test('Resume fails if the missed event is not replayed', async () => {
  const { resumes } = simulator.stats;
  onTestFinished(simulator.gateway.withhold('MESSAGE_UPDATE'));
  // The step first waits for the shard, and only its wait for the event may be short.
  const get = () => (simulator.stats.resumes > resumes ? SHORT_WAIT_MS : LONG_WAIT_MS);
  const Resume = (limits) => Object.defineProperty(limits, 'waitMs', { get, set() {} });
  const { report, failed } = await check({ before: { Resume } });
  expect([failed, report.Resume, messagesLeft()]).toEqual([['Resume'], expect.stringContaining('never came'), []]);
});

test('a pause ends by itself, and an edit that comes after it does not count as replayed', async () => {
  const { resumes } = simulator.stats;
  simulator.rest.fail({ method: 'PATCH', kind: 'stall', ms: 2_000 });
  const { report } = await check({ pauseMs: 300 });
  expect([report.Resume, simulator.stats.resumes]).toEqual([expect.stringMatching(/^warn .*no replay/), resumes + 1]);
});

test.each([
  ['is too busy for the replay', { eventsPerSecond: 21 }, [], /so busy/],
  ['is loading guilds', { guildsLoading: 5, msSinceEvent: { GUILD_CREATE: 50 } }, [], /loading/],
  ['has a gateway of the first release', { sessionStartedAt: undefined }, [], /Upgrade/],
  ['drops edits', {}, ['MESSAGE_UPDATE'], /GATEWAY_IGNORE_EVENTS/],
])('a shard that %s is not disconnected', (_, change, ignored, reason) => {
  const shard = { id: 0, guilds: 1, guildsLoading: 0, eventsPerSecond: 20, sessionStartedAt: 1 };
  expect(findReasonToSkip(shard)).toBeUndefined();
  expect(findReasonToSkip({ ...shard, ...change }, ignored)).toMatch(reason);
});

test('Delete fails with the id of the message that remains', async () => {
  simulator.rest.fail({ method: 'DELETE', kind: 'error', status: 403 });
  const { report, failed } = await check();
  const [{ id }] = messagesLeft();
  expect([failed, report.Delete]).toEqual([['Delete'], expect.stringContaining(`Delete message ${id} by hand`)]);
  simulator.actions.deleteMessages(channelId, [id]);
});

// The last two tests damage the stack.

test('Resume fails if Discord has forgotten the session', async () => {
  onChange('message-update', () => simulator.gateway.expireSessions());
  const { report, failed } = await check();
  expect([failed, report.Resume, messagesLeft()]).toEqual([['Resume'], expect.stringContaining('refused to'), []]);
});

test('Services fails without a cache, and nothing is posted', async () => {
  await stack.service('cache').stop();
  const { position } = simulator.feed;
  expect((await check()).report.Services).toMatch(/^fail No cache answers/);
  expect(simulator.feed.position).toBe(position);
});
