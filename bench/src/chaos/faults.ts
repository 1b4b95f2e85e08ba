import { setTimeout as sleep } from 'node:timers/promises';
import { ALL_SERVICES, type ServiceName, waitFor } from '@shardyard/harness';
import type { Dice } from './dice.ts';
import { LEASE_TTL_MS, type Rig } from './rig.ts';

/** Does the harm, waits, and undoes what an operator or supervisor would. Returns a detail for the log. */
export type Fault = (rig: Rig, dice: Dice) => Promise<string>;

const seconds = (ms: number): string => `${(ms / 1_000).toFixed(1)} s`;

async function lasting(dice: Dice, leastMs: number, mostMs: number): Promise<string> {
  const ms = leastMs + dice.below(mostMs - leastMs);
  await sleep(ms);
  return `for ${seconds(ms)}`;
}

const kill =
  (name: ServiceName): Fault =>
  async (rig, dice) => {
    const victims = dice.below(4) === 0 ? rig.replicas(name) : [dice.pick(rig.replicas(name))];
    if (name === 'handler') rig.allowance.handlerDeaths++;
    await Promise.all(victims.map((victim) => victim.kill()));
    const duration = await lasting(dice, 0, 1.5 * LEASE_TTL_MS);
    await Promise.all(victims.map((victim) => victim.start()));
    return `${victims.length} of 2, ${duration}`;
  };

/** Freezes it past its lease at the worst moment: with work from Redis waiting in its socket. */
const freeze =
  (name: ServiceName): Fault =>
  async (rig, dice) => {
    const victim = dice.pick(rig.replicas(name));
    if (name === 'handler') rig.allowance.handlerFreezes++;
    victim.signal('SIGSTOP');
    await sleep(300);
    rig.stack.redis.signal('SIGSTOP');
    victim.signal('SIGCONT');
    await sleep(100);
    victim.signal('SIGSTOP');
    rig.stack.redis.signal('SIGCONT');
    const duration = await lasting(dice, 1.4 * LEASE_TTL_MS, 1.8 * LEASE_TTL_MS);
    victim.signal('SIGCONT');
    return duration;
  };

async function restartInTurn(rig: Rig, name: ServiceName): Promise<string> {
  for (const replica of rig.replicas(name)) {
    const code = await replica.stop();
    if (code !== 0) throw new Error(`${name} did not drain cleanly: exit code ${code}.`);
    await replica.start();
  }
  return 'one replica at a time';
}

const liveSessions = (rig: Rig) => rig.stack.simulator.gateway.sessions().filter(({ connected }) => connected);

async function oneWholeSet(rig: Rig): Promise<number> {
  const isWhole = (): boolean => {
    const sessions = liveSessions(rig);
    return sessions.length > 0 && sessions.every(({ shardCount, loaded }) => loaded && shardCount === sessions.length);
  };
  await waitFor('one whole set of shards', isWhole);
  return liveSessions(rig).length;
}

const FATAL_CODES = [4004, 4010, 4012, 4013, 4014];
const SHARDING_REQUIRED = 4011;

/** Discord replays nothing across these, so traffic rests meanwhile: what it sent would be beyond any bot's reach. */
const endSession =
  (code: number | 'op 9'): Fault =>
  async (rig, dice) => {
    const { gateway } = rig.stack.simulator;
    const countBefore = await oneWholeSet(rig);
    rig.load.stop();
    await rig.drained();
    await oneWholeSet(rig);
    const shard = dice.below(countBefore);
    const ended = liveSessions(rig).find(({ shardId }) => shardId === shard)?.id;
    if (code === 'op 9') gateway.invalidateSession(false, shard);
    else gateway.close(code, shard);
    await waitFor('the session to end', () => liveSessions(rig).every(({ id }) => id !== ended));
    if (FATAL_CODES.includes(code as number)) {
      await sleep(500);
      await restartInTurn(rig, 'gateway');
    }
    const count = await oneWholeSet(rig);
    rig.allowance.identifies += code === SHARDING_REQUIRED ? count : 1;
    rig.allowance.lostSessions++;
    rig.load.start();
    return `on shard ${shard}`;
  };

const forEachService = (label: string, fault: (name: ServiceName) => Fault): [string, Fault][] =>
  ALL_SERVICES.map((name) => [`${label}-${name}`, fault(name)]);

/** One of these runs at a time. */
export const MAJOR_FAULTS: Readonly<Record<string, Fault>> = {
  ...Object.fromEntries(forEachService('kill', kill)),
  ...Object.fromEntries(forEachService('freeze', freeze)),
  ...Object.fromEntries(forEachService('restart', (name) => (rig) => restartInTurn(rig, name))),
  async 'redis-crash'({ stack: { redis } }, dice) {
    await redis.kill();
    const duration = await lasting(dice, 0, 5_000);
    await redis.start();
    return duration;
  },
  async 'redis-full'({ stack: { redis } }, dice) {
    await redis.client.config('SET', 'maxmemory', '1');
    const duration = await lasting(dice, 1_000, 5_000);
    await waitFor('Redis to have room', () => redis.client.config('SET', 'maxmemory', '0'));
    return duration;
  },
  async reshard(rig, dice) {
    const from = await oneWholeSet(rig);
    const to = dice.pick([2, 3, 4, 5, 6, 8].filter((count) => count !== from));
    const { code, output } = await rig.command('reshard', String(to));
    if (code !== 0) throw new Error(`The reshard failed: ${output}`);
    rig.allowance.identifies += to;
    return `from ${from} to ${to}`;
  },
};

/** These run alone. */
export const SESSION_FAULTS: Readonly<Record<string, Fault>> = {
  ...Object.fromEntries(
    [4003, 4007, 4009, SHARDING_REQUIRED, ...FATAL_CODES].map((code) => [`close-${code}`, endSession(code)]),
  ),
  'invalid-session': endSession('op 9'),
};

type GatewayControl = Rig['stack']['simulator']['gateway'];
type RestFault = Parameters<Rig['stack']['simulator']['rest']['fail']>[0];

const onShard =
  (harm: (gateway: GatewayControl, shard: number) => void): Fault =>
  async (rig, dice) => {
    const shard = dice.below(2);
    harm(rig.stack.simulator.gateway, shard);
    return `on shard ${shard}`;
  };

const storm =
  (...faults: RestFault[]): Fault =>
  async (rig, dice) => {
    const { rest } = rig.stack.simulator;
    const active = faults.map((fault) => rest.fail({ times: Number.POSITIVE_INFINITY, probability: 0.2, ...fault }));
    const duration = await lasting(dice, 1_000, 3_000);
    for (const fault of active) fault.cancel();
    return `${duration}, hitting ${active.reduce((sum, { hits }) => sum + hits, 0)} requests`;
  };

/** These strike while a major fault is under way. */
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
    return 'to rest and identify-queue';
  },
  async 'influx-down'({ influx }, dice) {
    influx.isDown = true;
    const duration = await lasting(dice, 2_000, 4_000);
    influx.isDown = false;
    return duration;
  },
  async 'request-burst'({ stack: { simulator } }) {
    const channels = simulator.world.guildIds.flatMap((id) => simulator.world.textChannelIds(id)).slice(0, 120);
    simulator.user.say(`read ${channels.join(' ')}`);
    return `${channels.length} reads at once`;
  },
};
