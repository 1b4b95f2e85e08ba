import { fileURLToPath } from 'node:url';
import { readBacklog } from '@shardyard/broker';
import { ALL_SERVICES, Child, type Env, type Stack, startInfluxSink, startStack, waitFor } from '@shardyard/harness';
import type { SimulatorOptions } from '@shardyard/simulator';
import { DISCORD_INTENTS } from '../intents.ts';
import { LENIENT } from '../upstream/env.ts';

export interface Pipeline {
  readonly stack: Stack;
  /** Every process whose CPU counts, by name. */
  readonly processes: Readonly<Record<string, Child>>;
  /** The one that runs the handlers. */
  readonly consumer: Child;
  close(): Promise<void>;
}

/** Starts one of the systems that the benchmark compares. */
export type Contender = () => Promise<Pipeline>;

/** Most guilds are small, and a few are large. */
const WORLD: SimulatorOptions = {
  ...LENIENT,
  shards: 2,
  guilds: 200,
  membersPerGuild: 50,
  guildSizes: [20_000, 5_000, 5_000, 1_000, 1_000],
  compressionLevel: 6,
};

const pathOf = (relative: string): string => fileURLToPath(new URL(relative, import.meta.url));

/** All five services, with metrics on and the peer's compression. */
export async function shardyard(own: Env = {}): Promise<Pipeline> {
  const influx = await startInfluxSink();
  const env = { ...influx.env, DISCORD_INTENTS, GATEWAY_COMPRESSION: 'zlib-stream', BOT_DIR: pathOf('./bot'), ...own };
  const stack = await startStack({ simulator: WORLD, env });
  await waitFor('the guilds to load', async () => {
    const { appended, groups } = await readBacklog(stack.broker);
    return appended >= stack.simulator.stats.dispatches && groups.every(({ lag }) => lag === 0);
  });
  return {
    stack,
    processes: { ...Object.fromEntries(ALL_SERVICES.map((name) => [name, stack.service(name)])), redis: stack.redis },
    consumer: stack.service('handler'),
    close: async () => void (await Promise.all([stack.close(), influx.close()])),
  };
}

export async function peer(name: 'discordjs' | 'no-logic', own: Env = {}): Promise<Pipeline> {
  const stack = await startStack({ simulator: WORLD, services: [], env: { DISCORD_INTENTS, ...own } });
  const { token, gateway: control } = stack.simulator;
  const env = { ...stack.env, DISCORD_TOKEN: token, GATEWAY_URL: control.url, SHARD_COUNT: String(WORLD.shards) };
  const run = (file: string): Child => new Child({ command: process.execPath, args: [pathOf(file)], env }).spawn();
  const [gateway, handler] = [run(`../gateway/peers/${name}.mjs`), run(`./peers/${name}-consumer.mjs`)];
  await control.ready();
  return {
    stack,
    processes: { gateway, handler, redis: stack.redis },
    consumer: handler,
    close: async () => void (await Promise.all([gateway.kill(), handler.kill(), stack.close()])),
  };
}
