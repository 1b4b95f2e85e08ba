import { randomBytes } from 'node:crypto';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Broker } from '@shardyard/broker';
import { SERVICE_NAMES, type ServiceName } from '@shardyard/protocol';
import { type Simulator, type SimulatorOptions, startSimulator } from '@shardyard/simulator';
import { freePort } from './free-port.ts';
import { connectBroker } from './test-broker.ts';
import { startRedis, type TestRedis, type TestRedisOptions } from './test-redis.ts';
import { createService, type Env, PROJECT_ROOT, type TestService } from './test-service.ts';

export type { ServiceName };

/** The services that run by default. The gateway proxy runs only when a test asks for it. */
export const ALL_SERVICES: readonly ServiceName[] = SERVICE_NAMES.filter((name) => name !== 'gateway-proxy');

export interface StackOptions {
  readonly simulator?: SimulatorOptions;
  readonly redis?: TestRedisOptions;
  /** `ALL_SERVICES` by default. With `gateway-proxy`, GATEWAY_PROXY_URL is the address of its first instance. */
  readonly services?: readonly ServiceName[];
  /** Given to every service. A REDIS_URL here is used in place of the stack's own server. */
  readonly env?: Env;
  /** Bot modules by file name. The example bot by default. */
  readonly modules?: Readonly<Record<string, string>>;
}

/** A simulator, a Redis and service processes, wired together. */
export interface Stack {
  readonly simulator: Simulator;
  readonly redis: TestRedis;
  readonly broker: Broker;
  readonly env: Env;
  /** A scratch folder. The modules, if any were given, are in it. */
  readonly folder: string;
  /** Every instance that was added, running or not. */
  readonly services: readonly TestService[];
  /** The instance of that service that was added first, or `index`-th. */
  service(name: ServiceName, index?: number): TestService;
  /** Adds an instance without starting it. The first `rest` and `identify-queue` are the ones that others call. */
  create(name: ServiceName, env?: Env, args?: readonly string[]): Promise<TestService>;
  /** Adds an instance and waits until it is ready. */
  add(name: ServiceName, env?: Env, args?: readonly string[]): Promise<TestService>;
  /** What all services have printed. */
  output(): string;
  close(): Promise<void>;
}

/** Starts a simulator, a Redis and the services, and waits until the services are ready. */
export async function startStack(options: StackOptions = {}): Promise<Stack> {
  const [simulator, redis] = await Promise.all([startSimulator(options.simulator), startRedis(options.redis)]);
  const folder = mkdtempSync(join(tmpdir(), 'shardyard-stack-'));
  for (const [name, source] of Object.entries(options.modules ?? {})) writeFileSync(join(folder, name), source);
  const ports: Partial<Record<ServiceName, number>> = { rest: await freePort(), 'identify-queue': await freePort() };
  if (options.services?.includes('gateway-proxy')) ports['gateway-proxy'] = await freePort();
  const env: Env = {
    GATEWAY_PROXY_URL: ports['gateway-proxy'] ? `ws://127.0.0.1:${ports['gateway-proxy']}` : undefined,
    DISCORD_API_URL: simulator.apiUrl,
    DISCORD_INTENTS: 'Guilds,GuildMembers,GuildMessages,DirectMessages,MessageContent',
    REDIS_URL: redis.url,
    PROXY_SECRET: randomBytes(16).toString('hex'),
    REST_URL: `http://127.0.0.1:${ports.rest}`,
    IDENTIFY_QUEUE_URL: `http://127.0.0.1:${ports['identify-queue']}`,
    BOT_DIR: options.modules ? folder : join(PROJECT_ROOT, 'bot'),
    ...options.env,
  };
  const broker = connectBroker(env.REDIS_URL ?? redis.url, {
    prefix: env.REDIS_PREFIX ?? 'shardyard',
    partitions: Number(env.BROKER_PARTITIONS ?? 16),
  });
  const services: TestService[] = [];
  const stack: Stack = {
    simulator,
    redis,
    broker,
    env,
    folder,
    services,
    service(name, index = 0) {
      const service = services.filter((one) => one.name === name)[index];
      if (!service) throw new Error(`The stack has no ${name} number ${index}.`);
      return service;
    },
    async create(name, own = {}, args = []) {
      const token = name === 'cache' || name === 'handler' ? undefined : simulator.token;
      const port = ports[name]?.toString();
      delete ports[name];
      const service = await createService(name, { DISCORD_TOKEN: token, PORT: port, ...env, ...own }, args);
      services.push(service);
      return service;
    },
    add: async (name, own, args) => (await stack.create(name, own, args)).start(),
    output: () => services.map((service) => service.output).join(''),
    async close() {
      await broker.close();
      await Promise.all(services.map((service) => service.kill()));
      await Promise.all([simulator.close(), redis.close()]);
      rmSync(folder, { recursive: true, force: true });
    },
  };
  try {
    for (const name of options.services ?? ALL_SERVICES) await stack.create(name);
    await Promise.all(services.map((service) => service.start()));
    if (services.some(({ name }) => name === 'gateway')) await simulator.gateway.ready();
  } catch (error) {
    await stack.close();
    throw error;
  }
  return stack;
}
