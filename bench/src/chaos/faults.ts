import { setTimeout as sleep } from 'node:timers/promises';
import { type ServiceName, waitFor } from '@shardyard/harness';
import { CHAOS_SERVICES, type ChaosStack, LEASE_TTL_MS } from './chaos-stack.ts';
import type { SeededRandom } from './seeded-random.ts';

/** Breaks something, waits, and then repairs it as an operator or supervisor would. Returns a detail for the log. */
export type Fault = (chaos: ChaosStack, random: SeededRandom) => Promise<string>;

const seconds = (ms: number): string => `${(ms / 1_000).toFixed(1)} s`;

/** Sleeps for a random time, and returns that time as text for the log. */
async function sleepBetween(random: SeededRandom, minMs: number, maxMs: number): Promise<string> {
  const ms = minMs + random.below(maxMs - minMs);
  await sleep(ms);
  return `for ${seconds(ms)}`;
}

const kill =
  (name: ServiceName): Fault =>
  async (chaos, random) => {
    const targets = random.below(4) === 0 ? chaos.replicas(name) : [random.pick(chaos.targets(name))];
    if (name === 'handler') chaos.expected.handlerDeaths++;
    await Promise.all(targets.map((target) => target.kill()));
    const duration = await sleepBetween(random, 0, 1.5 * LEASE_TTL_MS);
    await Promise.all(targets.map((target) => target.start()));
    return `${targets.length} of 2, ${duration}`;
  };

/**
 * Freezes one instance for longer than its lease, at the worst moment: while a reply from Redis waits in its socket.
 * Redis is frozen briefly, so that the instance sends a read and is frozen again before the reply comes.
 */
const freeze =
  (name: ServiceName): Fault =>
  async (chaos, random) => {
    const target = random.pick(chaos.targets(name));
    if (name === 'handler') chaos.expected.handlerFreezes++;
    target.signal('SIGSTOP');
    await sleep(300);
    chaos.stack.redis.signal('SIGSTOP');
    target.signal('SIGCONT');
    await sleep(100);
    target.signal('SIGSTOP');
    chaos.stack.redis.signal('SIGCONT');
    const duration = await sleepBetween(random, 1.4 * LEASE_TTL_MS, 1.8 * LEASE_TTL_MS);
    target.signal('SIGCONT');
    return duration;
  };

async function restartOneByOne(chaos: ChaosStack, name: ServiceName): Promise<string> {
  for (const replica of chaos.replicas(name)) {
    const code = await replica.stop();
    if (code !== 0) throw new Error(`${name} did not drain cleanly: exit code ${code}.`);
    await replica.start();
  }
  return 'one replica at a time';
}

/** Ends the discord.js bot, and starts it again after a while. */
const replaceBot =
  (how: 'kill' | 'stop'): Fault =>
  async ({ libraryBot }, random) => {
    await libraryBot.newest[how]();
    const duration = await sleepBetween(random, 0, 4_000);
    await libraryBot.start('receiving');
    return duration;
  };

const liveSessions = (chaos: ChaosStack) =>
  chaos.stack.simulator.gateway.sessions().filter(({ connected }) => connected);

/** Waits until no reshard is running and every shard has loaded its guilds. Returns the shard count. */
async function waitForOneShardSet(chaos: ChaosStack): Promise<number> {
  const isOneCompleteSet = (): boolean => {
    const sessions = liveSessions(chaos);
    return sessions.length > 0 && sessions.every(({ shardCount, loaded }) => loaded && shardCount === sessions.length);
  };
  await waitFor('one whole set of shards', isOneCompleteSet);
  return liveSessions(chaos).length;
}

/** After these a gateway stays down until it is restarted: https://discord.com/developers/docs/topics/opcodes-and-status-codes#gateway-gateway-close-event-codes */
const FATAL_CODES = [4004, 4010, 4012, 4013, 4014];
const SHARDING_REQUIRED = 4011;

/** Makes Discord end a session. Discord replays nothing after that, so traffic stops until the new session is ready. */
const endSession =
  (code: number | 'op 9'): Fault =>
  async (chaos, random) => {
    const { gateway } = chaos.stack.simulator;
    const countBefore = await waitForOneShardSet(chaos);
    chaos.load.stop();
    await chaos.drained();
    await waitForOneShardSet(chaos);
    const shard = random.below(countBefore);
    const ended = liveSessions(chaos).find(({ shardId }) => shardId === shard)?.id;
    if (code === 'op 9') gateway.invalidateSession(false, shard);
    else gateway.close(code, shard);
    await waitFor('the session to end', () => liveSessions(chaos).every(({ id }) => id !== ended));
    if (FATAL_CODES.includes(code as number)) {
      await sleep(500);
      await restartOneByOne(chaos, 'gateway');
    }
    const count = await waitForOneShardSet(chaos);
    chaos.expected.identifies += code === SHARDING_REQUIRED ? count : 1;
    chaos.expected.lostSessions++;
    chaos.load.start();
    return `on shard ${shard}`;
  };

const forEachService = (label: string, fault: (name: ServiceName) => Fault): [string, Fault][] =>
  CHAOS_SERVICES.map((name) => [`${label}-${name}`, fault(name)]);

/** Faults in our own processes and in Redis. One of these runs at a time. */
export const MAJOR_FAULTS: Readonly<Record<string, Fault>> = {
  ...Object.fromEntries(forEachService('kill', kill)),
  ...Object.fromEntries(forEachService('freeze', freeze)),
  ...Object.fromEntries(forEachService('restart', (name) => (chaos) => restartOneByOne(chaos, name))),
  'kill-bot': replaceBot('kill'),
  'restart-bot': replaceBot('stop'),
  async 'overlap-bot'({ libraryBot }, random) {
    const older = libraryBot.newest;
    // If another fault makes the older process identify again, the newer one gets events only after that one stops.
    await libraryBot.start('ready');
    const duration = await sleepBetween(random, 0, 6_000);
    await older.stop();
    await libraryBot.waitUntil('receiving');
    return duration;
  },
  async 'redis-crash'({ stack: { redis } }, random) {
    await redis.kill();
    const duration = await sleepBetween(random, 0, 5_000);
    await redis.start();
    return duration;
  },
  async 'redis-full'({ stack: { redis } }, random) {
    await redis.client.config('SET', 'maxmemory', '1');
    const duration = await sleepBetween(random, 1_000, 5_000);
    await waitFor('Redis to have room', () => redis.client.config('SET', 'maxmemory', '0'));
    return duration;
  },
  async reshard(chaos, random) {
    const from = await waitForOneShardSet(chaos);
    const to = random.pick([2, 3, 4, 5, 6, 8].filter((count) => count !== from));
    const { code, output } = await chaos.command('reshard', String(to));
    if (code !== 0) throw new Error(`The reshard failed: ${output}`);
    chaos.expected.identifies += to;
    return `from ${from} to ${to}`;
  },
};

/** Faults that end a session. No other fault runs beside one of these. */
export const SESSION_FAULTS: Readonly<Record<string, Fault>> = {
  ...Object.fromEntries(
    [4003, 4007, 4009, SHARDING_REQUIRED, ...FATAL_CODES].map((code) => [`close-${code}`, endSession(code)]),
  ),
  'invalid-session': endSession('op 9'),
};

type GatewayControl = ChaosStack['stack']['simulator']['gateway'];
type RestFault = Parameters<ChaosStack['stack']['simulator']['rest']['fail']>[0];

const onShard =
  (inject: (gateway: GatewayControl, shard: number) => void): Fault =>
  async (chaos, random) => {
    const shard = random.below(2);
    inject(chaos.stack.simulator.gateway, shard);
    return `on shard ${shard}`;
  };

/** For a few seconds, a fifth of the REST requests meet each of these faults. */
const storm =
  (...faults: RestFault[]): Fault =>
  async (chaos, random) => {
    const { rest } = chaos.stack.simulator;
    const active = faults.map((fault) => rest.fail({ times: Number.POSITIVE_INFINITY, probability: 0.2, ...fault }));
    const duration = await sleepBetween(random, 1_000, 3_000);
    for (const fault of active) fault.cancel();
    return `${duration}, hitting ${active.reduce((sum, { hits }) => sum + hits, 0)} requests`;
  };

/** Faults in connections and in Discord. One of these runs beside each major fault. */
export const MINOR_FAULTS: Readonly<Record<string, Fault>> = {
  ...Object.fromEntries(
    [1001, 4000, 4001, 4002, 4005, 4008].map((code) => [
      `close-${code}`,
      onShard((gateway, shard) => gateway.close(code, shard)),
    ]),
  ),
  'cut-gateway': onShard((gateway, shard) => gateway.cut(shard)),
  'silent-gateway': onShard((gateway, shard) => gateway.silence(shard)),
  'corrupt-frame': onShard((gateway, shard) => gateway.corrupt(shard)),
  'reconnect-request': onShard((gateway, shard) => gateway.requestReconnect(shard)),
  'resumable-invalid-session': onShard((gateway, shard) => gateway.invalidateSession(true, shard)),
  'storm-5xx': storm(
    { kind: 'html', status: 502 },
    { kind: 'error', status: 500, afterHandling: true },
    { kind: 'reset' },
  ),
  'storm-429': storm(
    { kind: 'rate-limit', scope: 'shared', retryAfterMs: 500 },
    { kind: 'rate-limit', scope: 'user', retryAfterMs: 500 },
    { kind: 'rate-limit', scope: 'global', retryAfterMs: 300, probability: 0.05 },
  ),
  async 'cut-redis'({ stack: { redis } }) {
    const cut = (type: string): Promise<unknown> => redis.client.call('CLIENT', 'KILL', 'TYPE', type).catch(() => 0);
    return `${Number(await cut('normal')) + Number(await cut('pubsub'))} connections`;
  },
  async 'cut-http'({ balancers }) {
    for (const balancer of balancers) balancer.cutAll();
    return 'to rest, identify-queue and gateway-proxy';
  },
  async 'influx-down'({ influx }, random) {
    influx.isDown = true;
    const duration = await sleepBetween(random, 2_000, 4_000);
    influx.isDown = false;
    return duration;
  },
  async 'request-burst'({ stack: { simulator } }) {
    const channels = simulator.world.guildIds.flatMap((id) => simulator.world.textChannelIds(id)).slice(0, 120);
    simulator.user.say(`read ${channels.join(' ')}`);
    return `${channels.length} reads at once`;
  },
};
