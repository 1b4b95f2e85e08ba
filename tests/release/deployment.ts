import { randomBytes } from 'node:crypto';
import { cpSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { type Child, type Env, freePort, startBalancer, startRedis, type TestRedis, waitFor } from '@shardyard/harness';
import { type Simulator, startSimulator } from '@shardyard/simulator';
import { type Build, type CommandResult, commandOf, runToEnd } from './builds.ts';

export const SERVICES = ['rest', 'identify-queue', 'gateway', 'cache', 'handler'] as const;
export const SHARDS = 4;
export const IDENTIFY_WINDOW_MS = 1_000;

export type Service = (typeof SERVICES)[number];

export interface Instance {
  readonly service: Service;
  readonly build: Build;
  readonly child: Child;
  readonly port: number;
  readonly url: string;
}

/** A simulator, a Redis and services of any build. The services are reached only as their users reach them. */
export interface Deployment {
  readonly simulator: Simulator;
  readonly redis: TestRedis;
  readonly env: Env;
  /** A scratch folder. */
  readonly folder: string;
  /** The instances that are ready, and that have not been told to stop. */
  running(service?: Service): Instance[];
  start(build: Build, service: Service): Promise<void>;
  /** Resolves with the exit code. */
  stop(instance: Instance): Promise<number | null>;
  /** Runs a `shardyard` command. */
  run(build: Build, args: string, env?: Env): Promise<CommandResult>;
  /** What the modules in `bot/` have recorded under this kind, oldest first. */
  records(kind: string): ReturnType<typeof JSON.parse>[];
  close(): Promise<void>;
}

export async function startDeployment(settings: Env = {}): Promise<Deployment> {
  const children: Child[] = [];
  const ready = new Set<Instance>();
  const running = (service?: Service): Instance[] => [...ready].filter((one) => !service || one.service === service);
  const balancerFor = (service: Service) => startBalancer(() => running(service).map(({ port }) => port));
  const [simulator, redis, rest, identifyQueue] = await Promise.all([
    startSimulator({
      guilds: 16,
      shards: SHARDS,
      maxConcurrency: 16,
      identifyWindowMs: IDENTIFY_WINDOW_MS,
      everyBucket: { limit: 5, windowMs: 1_000 },
      // A busy machine must not look like a fault of the release.
      interactionDeadlineMs: 30_000,
      heartbeatIntervalMs: 2_000,
      heartbeatGrace: 30,
    }),
    // One metric exists only when Redis has a memory limit.
    startRedis({ args: ['--maxmemory', '1gb'] }),
    balancerFor('rest'),
    balancerFor('identify-queue'),
  ]);
  const folder = mkdtempSync(join(tmpdir(), 'shardyard-release-'));
  const recordFile = join(folder, 'records');
  writeFileSync(recordFile, '');
  cpSync(join(import.meta.dirname, 'bot'), join(folder, 'bot'), { recursive: true });
  const env: Env = {
    DISCORD_TOKEN: simulator.token,
    DISCORD_API_URL: simulator.apiUrl,
    DISCORD_INTENTS: 'Guilds,GuildMembers,GuildMessages,DirectMessages,MessageContent',
    REDIS_URL: redis.url,
    PROXY_SECRET: randomBytes(16).toString('hex'),
    REST_URL: rest.url,
    IDENTIFY_QUEUE_URL: identifyQueue.url,
    IDENTIFY_WINDOW_MS: String(IDENTIFY_WINDOW_MS),
    DEV_GUILD_ID: simulator.user.guildId,
    OWNER_IDS: simulator.user.id,
    BOT_DIR: join(folder, 'bot'),
    RECORD_FILE: recordFile,
    ...settings,
  };
  return {
    simulator,
    redis,
    env,
    folder,
    running,
    async start(build, service) {
      const port = await freePort();
      const url = `http://127.0.0.1:${port}`;
      const child = commandOf(build, [service], { ...env, PORT: String(port) }).spawn();
      children.push(child);
      const isReady = async () => (await fetch(`${url}/readyz`, { signal: AbortSignal.timeout(5_000) })).ok;
      await waitFor('readiness', async () => !child.isRunning || (await isReady())).catch(() => child.kill());
      if (!child.isRunning) {
        throw new Error(`The ${service} of ${build.name} did not become ready:\n${child.output.slice(-4_000)}`);
      }
      ready.add({ service, build, child, port, url });
    },
    stop(instance) {
      ready.delete(instance);
      return instance.child.stop();
    },
    run: (build, args, own) => runToEnd(commandOf(build, args.split(' '), { ...env, ...own })),
    records: (kind) =>
      readFileSync(recordFile, 'utf8')
        .split('\n')
        .slice(0, -1)
        .map((line) => JSON.parse(line))
        .filter((record) => record.kind === kind),
    async close() {
      await Promise.all(children.map((child) => child.kill()));
      rest.close();
      identifyQueue.close();
      await Promise.all([simulator.close(), redis.close()]);
      rmSync(folder, { recursive: true, force: true });
    },
  };
}
