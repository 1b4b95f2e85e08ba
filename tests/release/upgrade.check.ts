import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { waitFor } from '@shardyard/harness';
import type { Person } from '@shardyard/simulator';
import { afterAll, beforeAll, beforeEach, describe, expect, test } from 'vitest';
import { type Build, releases, workingTree } from './builds.ts';
import { type Deployment, SERVICES, type Service, SHARDS, startDeployment } from './deployment.ts';
import {
  expectCallsFromHandlers,
  expectOperatorCommands,
  expectSharedIdentifyWindow,
  expectSharedRateLimits,
  expectSharedWork,
} from './mixed-versions.ts';
import { listDeadLetters, readStatus, startAll, succeed } from './operator.ts';
import { startTraffic, type Traffic } from './traffic.ts';

type Step = readonly [action: 'start the new' | 'stop the old', service: Service];

const start = (service: Service): Step => ['start the new', service];
const stop = (service: Service): Step => ['stop the old', service];

/** The first has an old handler call new services. The second runs all ten, then has a new handler call old ones. */
const ORDERS: Readonly<Record<string, readonly Step[]>> = {
  'in the documented order': SERVICES.flatMap((service) => [start(service), stop(service)]),
  'with every service in both versions': [...SERVICES.map(start), ...SERVICES.toReversed().map(stop)],
};

const TASK_INTERVAL_MS = 500;
const DEAD_LETTERS = 5;
/** A cache that has lost data makes shards identify within this time. */
const REBUILD_WITHIN_MS = 13_000;

const upgrades = releases.flatMap((release) =>
  Object.entries(ORDERS).map(([order, steps]) => [release.name, order, release, steps] as const),
);

describe.each(upgrades)('an upgrade from %s %s', (_name, _order, release, steps) => {
  let deployment: Deployment;
  let traffic: Traffic;
  let before: Awaited<ReturnType<typeof createState>>;
  let oldCacheStoppedAt = 0;
  let hasStepFailed = false;

  const answerTo = async (command: string, options = {}, person = deployment.simulator.user) =>
    (await person.command(command, options).reply()).content;
  // The reply is a message too, so it must go to another channel than the one that is read.
  const cachedAbout = ({ id, channelId }: Person) =>
    answerTo('cached', { channel: channelId }, deployment.simulator.user.with({ userId: id }));
  const runsOf = (task: string) => deployment.records('task').filter(({ name }) => name === task);
  const sessionIds = () => deployment.simulator.gateway.sessions().map(({ id }) => id);
  const commandIds = () =>
    deployment.simulator.commands
      .available(deployment.simulator.user.guildId)
      .map(({ name, id }) => `${name} ${id}`)
      .sort();
  const otherOf = (build: Build): Build => (build === release ? workingTree : release);

  /** Has the release store one of everything. */
  async function createState() {
    const { user, actions } = deployment.simulator;
    // The traffic does not use this person or channel, so what is cached about them stays the same.
    const quiet = user.with({
      channelId: actions.createChannel(user.guildId).id,
      userId: actions.addMember(user.guildId).user.id,
    });
    const message = quiet.say('before the upgrade');
    for (let count = 0; count < DEAD_LETTERS; count++) user.say(`fail ${count}`);
    await waitFor('the tasks to run', () => runsOf('hourly').length > 0 && runsOf('cancelled').length > 0);
    expect(await answerTo('remember', { text: 'kept' })).toBe('Stored.');
    expect(await answerTo('limited')).toBe('Allowed.');
    expect(await answerTo('activity', { text: 'Upgrading' })).toBe('Set.');
    expect(await answerTo('switch-tasks')).toBe('Switched.');
    await Promise.all([
      succeed(deployment, release, 'reload --unload unloaded'),
      succeed(deployment, release, 'commands sync --group other', { BOT_DIR: join(import.meta.dirname, 'other-bot') }),
    ]);
    const letters = await waitFor('the dead letters', async () => {
      const listed = await listDeadLetters(deployment, release);
      return listed.length === DEAD_LETTERS && listed;
    });
    const cached = await cachedAbout(quiet);
    expect(cached).not.toContain('none');
    return { quiet, message, letters, cached, sessionIds: sessionIds(), commandIds: commandIds() };
  }

  /** Waits until each guild has had a message handled that was sent after this call. */
  async function expectTrafficToFlow(): Promise<void> {
    const sent = new Map(deployment.simulator.traffic.sentByGuild);
    await waitFor(
      'a new message in every guild',
      () => {
        const later = deployment.records('message').filter((one) => one.nonce.slice(1) > (sent.get(one.guild_id) ?? 0));
        return new Set(later.map((one) => one.guild_id)).size === deployment.simulator.world.guildIds.length;
      },
      30_000,
    );
  }

  async function take([action, service]: Step): Promise<void> {
    if (action === 'start the new') await deployment.start(workingTree, service);
    else expect(await deployment.stop(deployment.running(service)[0])).toBe(0);
    if (action === 'stop the old' && service === 'cache') oldCacheStoppedAt = performance.now();
    await Promise.all([release, workingTree].map((build) => expectSharedWork(deployment, build)));
    await expectTrafficToFlow();
    await expectCallsFromHandlers(deployment);
    if (action === 'start the new' && service === 'rest') {
      await expectSharedRateLimits(deployment);
      await expectOperatorCommands(deployment, workingTree);
    }
    if (action === 'start the new' && service === 'identify-queue') await expectSharedIdentifyWindow(deployment);
    if (service === 'handler') await expectOperatorCommands(deployment, otherOf(deployment.running(service)[0].build));
  }

  beforeAll(async () => {
    deployment = await startDeployment({ TASK_INTERVAL_MS: String(TASK_INTERVAL_MS) });
    await startAll(deployment, release);
    before = await createState();
    traffic = startTraffic(deployment.simulator);
  });

  // After a failed step, the tests that are left would only wait for their time limits.
  beforeEach(({ skip }) => skip(hasStepFailed));

  afterAll(async () => {
    traffic?.stop();
    await deployment?.close();
  });

  test.for(steps)('%s %s', async (step, { onTestFailed }) => {
    onTestFailed(() => {
      hasStepFailed = true;
    });
    await take(step);
  });

  test('the new cache has no shard identify again', async () => {
    const { stats } = deployment.simulator;
    const isSettled = () => stats.identifies > SHARDS || performance.now() > oldCacheStoppedAt + REBUILD_WITHIN_MS;
    await waitFor('a rebuild, or the end of the time in which one would start', isSettled);
    expect(stats.identifies).toBe(SHARDS);
  });

  test('every event is handled once and in order, and every reply is sent once', async () => {
    traffic.stop();
    const audit = () => {
      const checker = deployment.simulator.traffic.audit();
      for (const message of deployment.records('message')) checker.see(message);
      return checker.result();
    };
    await expect.poll(audit).toMatchObject({ lost: 0, doubled: 0, outOfOrder: 0 });
    expect(deployment.records('message').filter(({ redelivered }) => redelivered)).toEqual([]);
    const { asked } = traffic.echoes();
    expect(asked).not.toEqual([]);
    await expect.poll(() => traffic.echoes().answered).toEqual(asked);
  });

  test('every update has its previous value, and is cached before its handler starts', async () => {
    await expect.poll(() => deployment.records('topic').length).toBe(traffic.topics.length);
    const seen = deployment.records('topic').sort((a, b) => a.topic - b.topic);
    expect(seen.map(({ id, topic, previous }) => ({ id, topic, previous }))).toEqual(traffic.topics);
    expect(seen.filter(({ topic, cached }) => !(Number(cached) >= Number(topic)))).toEqual([]);
  });

  test('what the release cached is still there', async () => {
    expect(await cachedAbout(before.quiet)).toBe(before.cached);
    deployment.simulator.actions.editMessage(before.message.channel_id, before.message.id, 'edited');
    await expect.poll(() => deployment.records('edit')).toMatchObject([{ previous: before.message.content }]);
  });

  test('stored values and cooldowns are kept', async () => {
    expect(JSON.parse(await answerTo('recall'))).toEqual([{ text: 'kept' }, ['kept']]);
    expect(await answerTo('limited')).not.toBe('Allowed.');
    expect(await answerTo('limited', {}, before.quiet)).toBe('Allowed.');
  });

  test('the presence is kept', async () => {
    expect(await answerTo('idle')).toBe('Set.');
    const presences = () => deployment.simulator.gateway.sessions().map(({ presence }) => presence);
    await expect
      .poll(presences)
      .toMatchObject(Array(SHARDS).fill({ status: 'idle', activities: [{ state: 'Upgrading' }] }));
  });

  test('dead letters are listed and can be replayed', async () => {
    const left = before.letters.slice(deployment.records('replay').length);
    expect(left).not.toEqual([]);
    expect(await listDeadLetters(deployment, workingTree)).toMatchObject(left);
    await succeed(deployment, workingTree, 'dead-letters replay --all');
    const replayed = deployment.records('replay').map(({ content }) => content);
    expect(replayed.sort()).toEqual(Array.from({ length: DEAD_LETTERS }, (_, count) => `fail ${count}`));
    expect(await listDeadLetters(deployment, workingTree)).toEqual([]);
  });

  test('tasks keep their schedules, and none runs twice', async () => {
    const { pid } = deployment.running('handler')[0].child;
    await expect.poll(() => runsOf('started').filter((run) => run.pid === pid).length).toBeGreaterThan(1);
    expect([runsOf('hourly').length, runsOf('cancelled').length]).toEqual([1, 1]);
    // A late run can be close to the next one, but any span holds only one run for each interval that it touches.
    const times = runsOf('started').map(({ at }) => at);
    const fits = (from: number, to: number) => to - from <= (times[to] - times[from]) / TASK_INTERVAL_MS + 2;
    expect(times.filter((_, to) => times.slice(0, to).some((_time, from) => !fits(from, to)))).toEqual([]);
  });

  test('commands keep their ids and their owners', async () => {
    await succeed(deployment, workingTree, 'commands sync --prune');
    expect(commandIds()).toEqual(before.commandIds);
    // Without --prune, a group deletes only the commands that it owns.
    const empty = join(deployment.folder, 'empty');
    mkdirSync(empty);
    writeFileSync(join(empty, 'empty.mjs'), 'export default () => {};');
    await succeed(deployment, workingTree, 'commands sync --group other', { BOT_DIR: empty });
    expect(before.commandIds.filter((one) => !commandIds().includes(one))).toEqual([expect.stringMatching(/^other /)]);
  });

  test('the unloaded module stays off, no cache is rebuilt, and only the dead letters count as lost', async () => {
    const { instances, losses } = await readStatus(deployment, workingTree);
    const report = (service: Service) => instances.find((one) => one.service === service).reports[service];
    expect(report('handler').modules).toContain('events');
    expect(report('handler').modules).not.toContain('unloaded');
    expect(report('cache')).toMatchObject({ shardsToRebuild: 0, setAside: 0, problems: [] });
    expect(losses).toMatchObject([{ kind: 'dead-letter', count: DEAD_LETTERS }]);
  });

  test('every session lives on, with no identify, no 429 and no violation', () => {
    const { stats, violations } = deployment.simulator;
    expect(sessionIds()).toEqual(before.sessionIds);
    expect(stats).toMatchObject({ identifies: SHARDS, failedResumes: 0, rateLimited: 0 });
    expect(violations.list()).toEqual([]);
  });
});
