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
  waitFor,
} from '@shardyard/harness';
import { Load, REPLY_EVERY, THROW_EVERY } from './load.ts';

export const LEASE_TTL_MS = 3_000;
const FIRST_SHARDS = 4;

/** What the faults so far have caused on purpose. The checks do not count these as broken guarantees. */
export interface ExpectedEffects {
  identifies: number;
  lostSessions: number;
  handlerDeaths: number;
  handlerFreezes: number;
}

/** Two replicas of every service under load, and what is needed to check the guarantees afterwards. */
export interface ChaosStack {
  readonly stack: Stack;
  readonly load: Load;
  readonly auditor: StreamAuditor;
  readonly influx: InfluxSink;
  readonly balancers: readonly Balancer[];
  /** The bot in ./bot appends a line to this file for each event that it handles. */
  readonly recordFile: string;
  readonly expected: ExpectedEffects;
  replicas(name: ServiceName): TestService[];
  /** Runs a `shardyard` command and returns what it printed. */
  command(...args: string[]): Promise<{ code: number | null; output: string }>;
  /** Waits until every event so far is in the broker and acknowledged by every group. */
  drained(limitMs?: number): Promise<void>;
  close(): Promise<void>;
}

export async function startChaosStack(seed: number, env: Env): Promise<ChaosStack> {
  const balancerFor = (name: ServiceName): Promise<Balancer> =>
    startBalancer(() => chaos.replicas(name).map(({ url }) => Number(new URL(url).port)));
  const [influx, rest, identifyQueue] = await Promise.all([
    startInfluxSink(),
    balancerFor('rest'),
    balancerFor('identify-queue'),
  ]);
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
    redis: { persistent: true, args: ['--appendfsync', 'no'] },
    env: {
      ...influx.env,
      REST_URL: rest.url,
      IDENTIFY_QUEUE_URL: identifyQueue.url,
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
  const chaos: ChaosStack = {
    stack,
    load,
    auditor,
    influx,
    recordFile,
    balancers: [rest, identifyQueue],
    expected: { identifies: FIRST_SHARDS, lostSessions: 0, handlerDeaths: 0, handlerFreezes: 0 },
    replicas: (name) => stack.services.filter((service) => service.name === name),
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
      await auditor.stop();
      for (const balancer of chaos.balancers) balancer.close();
      await Promise.all([stack.close(), influx.close()]);
    },
  };
  try {
    for (const name of [...ALL_SERVICES, ...ALL_SERVICES]) await stack.create(name, { CHAOS_RECORD: recordFile });
    await Promise.all(stack.services.map((service) => service.start()));
    await stack.simulator.gateway.ready();
  } catch (error) {
    await chaos.close();
    throw error;
  }
  return chaos;
}
