import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { readBacklog } from '@shardyard/broker';
import {
  ALL_SERVICES,
  type Balancer,
  type Env,
  type InfluxSink,
  type ServiceName,
  type Stack,
  StreamAuditor,
  shardyard,
  startBalancer,
  startInfluxSink,
  startStack,
  type TestService,
  WallClock,
  waitFor,
} from '@shardyard/harness';
import { LibraryBot } from './library-bot.ts';
import { Load, REPLY_EVERY, THROW_EVERY } from './load.ts';

export const LEASE_TTL_MS = 3_000;
export const CHAOS_SERVICES: readonly ServiceName[] = [...ALL_SERVICES, 'gateway-proxy'];
const FIRST_SHARDS = 4;

/** What the faults so far have caused on purpose. The checks do not count these as broken guarantees. */
export interface ExpectedEffects {
  identifies: number;
  lostSessions: number;
  sequenceGaps: number;
  handlerDeaths: number;
  handlerFreezes: number;
  closedLogs: number;
}

/** Two replicas of every service under load, and what is needed to check the guarantees afterwards. */
export interface ChaosStack {
  readonly stack: Stack;
  readonly load: Load;
  readonly auditor: StreamAuditor;
  readonly influx: InfluxSink;
  /** The wall clock of Redis and the services. Undefined on a machine that cannot step it. */
  readonly wallClock: WallClock | undefined;
  readonly balancers: readonly Balancer[];
  readonly libraryBot: LibraryBot;
  /** The modules in ./bot and the discord.js bot append a line to this file for each event that they handle. */
  readonly recordFile: string;
  readonly expected: ExpectedEffects;
  replicas(name: ServiceName): TestService[];
  /** The replicas that a fault should choose from. An idle gateway proxy is left out, because it has nothing to lose. */
  targets(name: ServiceName): TestService[];
  /** Runs a `shardyard` command and returns what it printed. */
  command(...args: string[]): Promise<{ code: number | null; output: string }>;
  /** Waits until every event so far is in the broker and acknowledged by every group. */
  drained(limitMs?: number): Promise<void>;
  close(): Promise<void>;
}

export async function startChaosStack(seed: number, env: Env): Promise<ChaosStack> {
  const portOf = ({ url }: TestService): number => Number(new URL(url).port);
  const balancerFor = (name: ServiceName): Promise<Balancer> => startBalancer(() => chaos.replicas(name).map(portOf));
  const [influx, rest, identifyQueue, gatewayProxy] = await Promise.all([
    startInfluxSink(),
    balancerFor('rest'),
    balancerFor('identify-queue'),
    balancerFor('gateway-proxy'),
  ]);
  const wallClock = WallClock.isAvailable() ? new WallClock() : undefined;
  const stack = await startStack({
    services: [],
    simulator: {
      seed,
      guilds: 48,
      shards: FIRST_SHARDS,
      maxConcurrency: 16,
      identifyWindowMs: 500,
      heartbeatIntervalMs: 2_000,
      // Discord's real interval is 41 s, so Discord would not disconnect a shard during any of these freezes.
      heartbeatGrace: 30,
      latencyMs: 10,
      jitterMs: 20,
    },
    // Redis hands each write to the kernel before it answers, so killing the process loses none.
    redis: { persistent: true, args: ['--appendfsync', 'no'], env: wallClock?.env },
    env: {
      ...influx.env,
      ...wallClock?.env,
      REST_URL: rest.url,
      IDENTIFY_QUEUE_URL: identifyQueue.url,
      GATEWAY_PROXY_URL: gatewayProxy.url.replace('http', 'ws'),
      HANDLERS: 'on',
      IDENTIFY_WINDOW_MS: '500',
      LEASE_TTL_MS: String(LEASE_TTL_MS),
      BOT_DIR: fileURLToPath(new URL('./bot', import.meta.url)),
      CHAOS_REPLY_EVERY: String(REPLY_EVERY),
      CHAOS_THROW_EVERY: String(THROW_EVERY),
      ...env,
    },
  });
  const recordFile = join(stack.folder, 'record');
  const load = new Load(stack.simulator);
  const auditor = new StreamAuditor(stack.broker, stack.simulator);
  const libraryBot = new LibraryBot({
    API_URL: `${rest.url}/api`,
    DISCORD_TOKEN: stack.simulator.token,
    CHAOS_RECORD: recordFile,
  });
  const chaos: ChaosStack = {
    stack,
    load,
    auditor,
    influx,
    wallClock,
    recordFile,
    libraryBot,
    balancers: [rest, identifyQueue, gatewayProxy],
    expected: {
      identifies: FIRST_SHARDS,
      lostSessions: 0,
      sequenceGaps: 0,
      handlerDeaths: 0,
      handlerFreezes: 0,
      closedLogs: 0,
    },
    replicas: (name) => stack.services.filter((service) => service.name === name),
    targets(name) {
      const withBot = chaos.replicas(name).filter((replica) => gatewayProxy.portsInUse().includes(portOf(replica)));
      return withBot.length > 0 ? withBot : chaos.replicas(name);
    },
    async command(...args) {
      const child = shardyard(args, stack.env).spawn();
      const limit = setTimeout(() => child.signal('SIGKILL'), 60_000);
      const code = await child.exited;
      clearTimeout(limit);
      return { code, output: child.output };
    },
    async drained(limitMs) {
      const isDrained = async (): Promise<boolean> =>
        auditor.result().lost === 0 &&
        (await readBacklog(stack.broker)).groups.every(({ lag, pending }) => lag + pending === 0);
      await waitFor('every event to be handled', isDrained, limitMs);
    },
    async close() {
      load.stop();
      await Promise.all([auditor.stop(), libraryBot.close()]);
      for (const balancer of chaos.balancers) balancer.close();
      await Promise.all([stack.close(), influx.close()]);
      wallClock?.close();
    },
  };
  try {
    for (const name of [...CHAOS_SERVICES, ...CHAOS_SERVICES]) await stack.create(name, { CHAOS_RECORD: recordFile });
    await Promise.all(stack.services.map((service) => service.start()));
    await stack.simulator.gateway.ready();
    await libraryBot.start('ready');
  } catch (error) {
    await chaos.close();
    throw error;
  }
  return chaos;
}
