import { fileURLToPath } from 'node:url';
import { Child, createService, type Env, startInfluxSink } from '@shardyard/harness';

export interface Running {
  /** The process that is measured. */
  readonly process: Child;
  stop(): Promise<void>;
}

/** Starts one of the gateways that the benchmark compares. */
export type Contender = (env: Env) => Promise<Running>;

/** Our gateway, with metrics on and the same compression as the peers. */
export const shardyard =
  (own: Env = {}): Contender =>
  async (env) => {
    const sink = await startInfluxSink();
    const queue = await createService('identify-queue', env);
    const gateway = await createService('gateway', {
      ...env,
      ...sink.env,
      GATEWAY_COMPRESSION: 'zlib-stream',
      ...own,
      IDENTIFY_QUEUE_URL: queue.url,
    });
    await Promise.all([queue.start(), gateway.start()]);
    return {
      process: gateway,
      stop: async () => void (await Promise.all([gateway.kill(), queue.kill(), sink.close()])),
    };
  };

/** One of the programs in ./peers. */
export const peer =
  (name: 'discordjs' | 'discordeno' | 'no-logic'): Contender =>
  async (env) => {
    const args = [fileURLToPath(new URL(`./peers/${name}.mjs`, import.meta.url))];
    const child = new Child({ command: process.execPath, args, env }).spawn();
    return { process: child, stop: () => child.kill() };
  };
