import { fileURLToPath } from 'node:url';
import { readBacklog } from '@shardyard/broker';
import {
  ALL_SERVICES,
  Child,
  type Env,
  type Stack,
  startCluster,
  startInfluxSink,
  startStack,
  waitFor,
} from '@shardyard/harness';
import type { SimulatorOptions } from '@shardyard/simulator';
import { DISCORD_INTENTS } from '../intents.ts';
import { LENIENT } from '../upstream/env.ts';

export interface Pipeline {
  readonly stack: Stack;
  /** Every process whose CPU counts, by name, except for Redis. */
  readonly processes: Readonly<Record<string, Child>>;
  readonly redisNodes: readonly Child[];
  /** The one that runs the handlers. */
  readonly consumer: Child;
  close(): Promise<void>;
}

/** The services and the one Redis server, by name. */
export const processesOf = ({ processes, stack }: Pipeline): Record<string, Child> => ({
  ...processes,
  redis: stack.redis,
});

/** Starts one of the systems that the benchmark compares. */
export type Contender = () => Promise<Pipeline>;

/** Most guilds are small, and a few are large. */
const WORLD: SimulatorOptions = {
  ...LENIENT,
  shards: 2,
  guilds: 200,
  membersPerGuild: 50,
  guildSizes: [20_000, 5_000, 5_000, 1_000, 1_000],
};

const pathOf = (relative: string): string => fileURLToPath(new URL(relative, import.meta.url));

/** All five services on their default settings, with metrics on. With `masterCount`, Redis is a Cluster. */
export async function shardyard(own: Env = {}, masterCount?: number): Promise<Pipeline> {
  const influx = await startInfluxSink();
  const cluster = masterCount ? await startCluster({ masterCount }) : undefined;
  const env = { ...influx.env, DISCORD_INTENTS, BOT_DIR: pathOf('./bot'), ...own };
  const stack = await startStack({ simulator: WORLD, env: cluster ? { ...env, REDIS_URL: cluster.url } : env });
  await waitFor('the guilds to load', async () => {
    const { appended, groups } = await readBacklog(stack.broker);
    return appended >= stack.simulator.stats.dispatches && groups.every(({ lag }) => lag === 0);
  });
  return {
    stack,
    processes: Object.fromEntries(ALL_SERVICES.map((name) => [name, stack.service(name)])),
    redisNodes: cluster?.masters ?? [stack.redis],
    consumer: stack.service('handler'),
    close: async () => void (await Promise.all([stack.close(), influx.close(), cluster?.close()])),
  };
}

/** A gateway and a consumer in two processes, with Redis between them. Neither library compresses by default. */
export async function peer(name: 'discordjs' | 'no-logic'): Promise<Pipeline> {
  const stack = await startStack({
    simulator: WORLD,
    services: [],
    env: { DISCORD_INTENTS, GATEWAY_COMPRESSION: 'none' },
  });
  const { token, gateway: control } = stack.simulator;
  const env = { ...stack.env, DISCORD_TOKEN: token, GATEWAY_URL: control.url, SHARD_COUNT: String(WORLD.shards) };
  const run = (file: string): Child => new Child({ command: process.execPath, args: [pathOf(file)], env }).spawn();
  const [gateway, handler] = [run(`../gateway/peers/${name}.mjs`), run(`./peers/${name}-consumer.mjs`)];
  await control.ready();
  return {
    stack,
    processes: { gateway, handler },
    redisNodes: [stack.redis],
    consumer: handler,
    close: async () => void (await Promise.all([gateway.kill(), handler.kill(), stack.close()])),
  };
}

/** The whole bot in one process, without Redis. Its CPU is counted as the handler's. */
export async function discordJsClient(): Promise<Pipeline> {
  const stack = await startStack({ simulator: WORLD, services: [], env: { DISCORD_INTENTS } });
  const env = { ...stack.env, DISCORD_TOKEN: stack.simulator.token };
  const handler = new Child({ command: process.execPath, args: [pathOf('./peers/discordjs-client.mjs')], env }).spawn();
  await waitFor('the client to be ready', () => handler.output.includes('ready'));
  return {
    stack,
    processes: { handler },
    redisNodes: [],
    consumer: handler,
    close: async () => void (await Promise.all([handler.kill(), stack.close()])),
  };
}
