import { join } from 'node:path';
import { pause, systemClock } from '@shardyard/async';
import type { Config } from '@shardyard/config';
import { NoRedisError, obtainRedisServer, preparePrivateRedis } from '@shardyard/local-redis';
import { OperatorError } from '@shardyard/protocol';
import { connectRedis } from '@shardyard/redis';
import type { Logger } from '@shardyard/service';
import { freePort, isPortFree } from '@shardyard/service/free-port';
import type { StateFolder } from '../state-folder.ts';
import type { Shutdown } from '../supervisor/shutdown.ts';
import type { ChildProcesses } from './child-processes.ts';
import type { StartPlan } from './start-plan.ts';

const LISTEN_POLL_MS = 20;

export interface ProvideRedisDeps {
  readonly config: Config;
  readonly plan: StartPlan;
  readonly state: StateFolder;
  readonly children: ChildProcesses;
  readonly shutdown: Shutdown;
  readonly log: Logger;
}

/** Deletes every key under the prefix, on every master. */
async function deleteKeys(url: string, prefix: string): Promise<void> {
  const client = connectRedis(url);
  try {
    await client.ping();
    for (const node of 'nodes' in client ? client.nodes('master') : [client]) {
      for await (const keys of node.scanStream({ match: `${prefix}:*`, count: 1_000 })) {
        await Promise.all((keys as string[]).map((key) => client.unlink(key)));
      }
    }
  } finally {
    client.disconnect();
  }
}

/** Starts a private Redis, waits until it listens, and returns its URL. */
async function runPrivateRedis({ config, plan, state, children, shutdown, log }: ProvideRedisDeps): Promise<string> {
  const { signal } = shutdown;
  const server = await obtainRedisServer(state.path, { signal, onProgress: (message) => log.info(message) });
  const isDemo = !config.DISCORD_TOKEN;
  const redis = await preparePrivateRedis(join(state.path, plan.dataFolder), { isFresh: isDemo, isPortFree, freePort });
  if (isDemo) shutdown.add(() => state.remove(plan.dataFolder));
  shutdown.add(() => children.stopRedis());
  children.startRedis(server, redis);
  // The services could wait for Redis themselves, but each of them would log a warning.
  const hasFailed = (): boolean => children.all.some(({ stage }) => stage !== 'running');
  while (!signal.aborted && !hasFailed() && !(await redis.isListening()))
    await pause(systemClock, LISTEN_POLL_MS, signal);
  if (hasFailed()) {
    throw new OperatorError(
      `The private Redis did not start. Its reason is above, and its data is in ${redis.folder}.`,
    );
  }
  log.info(`Running a private Redis, with its data in .shardyard/${plan.dataFolder}.`);
  return redis.url;
}

/** Starts a Redis if this run needs one of its own, and returns the variables that point the services at it. */
export async function provideRedis(deps: ProvideRedisDeps): Promise<{ REDIS_URL?: string }> {
  const { config, plan, shutdown, log } = deps;
  const { REDIS_URL, DISCORD_TOKEN } = config;
  if (REDIS_URL && DISCORD_TOKEN) return {};
  try {
    const url = await runPrivateRedis(deps);
    if (REDIS_URL) log.info('The demo does not use the Redis at REDIS_URL.');
    return { REDIS_URL: url };
  } catch (error) {
    if (!(error instanceof NoRedisError)) throw error;
    // No Redis can be run here. The demo can still use REDIS_URL, under a random prefix of its own.
    const prefix = plan.variables.REDIS_PREFIX;
    if (!REDIS_URL || !prefix) throw new OperatorError(error.message, { cause: error });
    log.info(`No Redis can be run here, so the demo keeps its keys at REDIS_URL, under ${prefix}, until it stops.`);
    shutdown.add(() => deleteKeys(REDIS_URL, prefix));
    return {};
  }
}
