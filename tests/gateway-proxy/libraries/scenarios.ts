// The tests that run for more than one library.
import { type Balancer, type Env, shardyard, startBalancer, type TestService, waitFor } from '@shardyard/harness';
import type { Simulator } from '@shardyard/simulator';
import { afterAll, beforeAll, beforeEach, expect, onTestFinished, test } from 'vitest';
import { BotStack, REAL_SHARDS } from './bot-stack.ts';
import type { Library } from './libraries.ts';

const COMMAND_INTERVAL_MS = 40;

/** Gives the tests of the current suite one stack. */
export function shareStack(library: Library, env = (): Env => ({})): () => BotStack {
  let bots: BotStack;
  beforeAll(async () => {
    bots = await BotStack.start(library, env());
  });
  beforeEach(({ onTestFailed }) => onTestFailed(() => console.log(bots.output())));
  afterAll(() => bots?.close());
  return () => bots;
}

export function testRestart(shared: () => BotStack): void {
  test('loads, answers, and restarts under traffic', async () => {
    const bots = shared();
    const first = await bots.begin();
    await bots.expectAnswers();
    expect(await first.stop()).toBe(0);
    await bots.waitForTraffic();
    await bots.waitUntilLive(await bots.startBot());
    await bots.expectAnswers();
    await bots.expectAllDelivered({ mayRepeat: true });
  });
}

/** Sends commands until the returned function is called. That function checks that each was answered exactly once. */
function startCommands(bots: BotStack): () => Promise<void> {
  const { user } = bots.stack.simulator;
  const commands = [user.command('ping')];
  const timer = setInterval(() => commands.push(user.command('ping')), COMMAND_INTERVAL_MS);
  onTestFinished(() => clearInterval(timer));
  return async () => {
    clearInterval(timer);
    await expect.poll(() => commands.filter((command) => command.messages().length !== 1).length).toBe(0);
    expect(bots.recorded('command').flat().sort()).toEqual(commands.map(({ id }) => id).sort());
  };
}

/** Changes guilds that get no traffic. Returns what a bot must record for that. */
function changeGuilds({ world, actions }: Simulator, knownUserId: string): unknown[][] {
  const [guild, leftGuild] = world.guildIds.slice(-2).map((id) => world.guild(id));
  const role = [...guild.roles.values()].find(({ id, managed }) => id !== guild.id && !managed);
  const channel = actions.deleteChannel(world.textChannelIds(guild.id)[1]);
  actions.updateRole(guild.id, role.id, { name: 'second' });
  actions.updateRole(guild.id, role.id, { name: 'third' });
  const { user } = actions.addMember(guild.id);
  actions.updateMember(guild.id, user.id, { nick: 'newcomer' });
  actions.updateMember(guild.id, knownUserId, { nick: 'after' });
  actions.leaveGuild(leftGuild.id);
  const joinedGuild = actions.joinGuild();
  return [
    ['channel deleted', channel.name],
    ['role updated', role.name],
    ['role updated', 'second'],
    ['member joined', user.id, guild.members.size],
    ['member updated', null, 'newcomer'],
    ['member updated', 'before', 'after'],
    ['guild left', leftGuild.guild.name],
    ['guild joined', joinedGuild.guild.name],
  ];
}

export function testChangesWhileDown(shared: () => BotStack, env = {}): void {
  test('after kill -9, gets every message, and each change with its old value', async () => {
    const bots = shared();
    await (await bots.begin(env)).kill();
    const changes = changeGuilds(bots.stack.simulator, bots.knownUserId);
    await bots.waitForTraffic();
    await bots.waitUntilLive(await bots.startBot(env));
    await expect.poll(() => bots.recorded('change').sort()).toEqual(changes.toSorted());
    await bots.expectAllDelivered({ mayRepeat: true, changes });
  });
}

export function testOverlap(shared: () => BotStack, env = {}): void {
  test('hands over to a second process with nothing doubled and every command answered once', async () => {
    const bots = shared();
    const older = await bots.begin(env);
    const expectEachAnsweredOnce = startCommands(bots);
    const newer = await bots.startBot(env);
    await bots.waitUntilLive(newer);
    await waitFor('the newer process to get commands', () => bots.recorded('command', newer).length > 10);
    const olderCount = bots.recorded('message', older).length;
    await bots.waitForTraffic();
    expect(await older.stop()).toBe(0);
    await bots.waitUntilLive(newer);
    await expectEachAnsweredOnce();
    await bots.expectAllDelivered();
    expect(bots.recorded('message', older)).toHaveLength(olderCount);
    expect(bots.recorded('identified', older)).toEqual([]);
  });
}

export function testFaults(shared: () => BotStack): void {
  test('takes over again when the second process dies', async () => {
    const bots = shared();
    const older = await bots.begin();
    const newer = await bots.startBot();
    await bots.waitUntilLive(newer);
    await newer.kill();
    await bots.waitUntilLive(older);
    await bots.expectAnswers();
    await bots.expectAllDelivered({ mayRepeat: true });
  });

  test('misses nothing when the only gateway proxy is killed', async () => {
    const bots = shared();
    const bot = await bots.begin();
    const proxy = bots.stack.service('gateway-proxy');
    await proxy.kill();
    await proxy.start();
    await bots.waitUntilLive(bot);
    await bots.expectAnswers();
    // A library may give up its session when it cannot connect.
    await bots.expectAllDelivered({ mayRepeat: bots.recorded('identified').length > 0 });
  });

  test('does not notice a reshard', async () => {
    const bots = shared();
    const bot = await bots.begin();
    const shards = REAL_SHARDS + 1;
    const reshard = shardyard(['reshard', String(shards)], bots.stack.env).spawn();
    onTestFinished(() => reshard.kill());
    expect(await reshard.exited, reshard.output).toBe(0);
    await bots.waitUntilLive(bot);
    await bots.expectAnswers();
    // The only identifies are those of the gateway service's new shards.
    await bots.expectAllDelivered({ identifies: shards });
    expect([...bots.recorded('identified'), ...bots.recorded('resumed')]).toEqual([]);
  });

  test('misses nothing when Redis is killed', async () => {
    const bots = shared();
    const bot = await bots.begin();
    await bots.stack.redis.kill();
    await bots.waitForTraffic();
    await bots.stack.redis.start();
    await bots.waitUntilLive(bot);
    await bots.expectAnswers();
    // Redis can lose its last writes, and those events then come again.
    await bots.expectAllDelivered({ mayRepeat: true });
  });
}

export function testReplicas(library: Library): void {
  let replicas: TestService[] = [];
  let balancer: Balancer;
  beforeAll(async () => {
    balancer = await startBalancer(() => replicas.map(({ url }) => Number(new URL(url).port)));
    return () => balancer.close();
  });
  const shared = shareStack(library, () => ({ GATEWAY_PROXY_URL: balancer.url.replace('http', 'ws') }));
  beforeAll(async () => {
    await shared().stack.add('gateway-proxy');
  });

  test('resumes at another replica with nothing doubled, after kill -9 and after a drain', async () => {
    const bots = shared();
    const [first, second] = [0, 1].map((index) => bots.stack.service('gateway-proxy', index));
    // The second replica joins later, so that the bot is surely on the first.
    replicas = [first];
    const bot = await bots.begin();
    replicas = [first, second];

    await first.kill();
    await bots.waitUntilLive(bot);
    await first.start();
    expect(await second.stop()).toBe(0);
    await bots.waitUntilLive(bot);
    await bots.expectAnswers();
    await bots.expectAllDelivered();
    expect([bots.recorded('resumed').length, bots.recorded('identified').length]).toEqual([2, 0]);
  });
}
