import { fileURLToPath } from 'node:url';
import { Child, createService, type Env, freePort, startInfluxSink, startRedis, waitFor } from '@shardyard/harness';
import type * as simulator from '../upstream/upstream.ts';

type Upstream = Pick<simulator.Upstream, 'apiUrl' | 'token'>;

export interface Running {
  readonly url: string;
  /** The processes whose CPU counts. The proxy's own comes first. */
  readonly pids: readonly (number | undefined)[];
  readonly redisUrl?: string;
  close(): Promise<void>;
}

/** Starts one of the REST proxies that the benchmark compares. */
export type Contender = (upstream: Upstream, globalLimit: number, env?: Env) => Promise<Running>;

const settingsOf = (upstream: Upstream, globalLimit: number): Env => ({
  DISCORD_API_URL: upstream.apiUrl,
  REST_GLOBAL_LIMIT: String(globalLimit),
});

/** As it runs in production: with Redis, whose CPU time is counted too, and with metrics on. */
export const shardyard: Contender = async (upstream, globalLimit, env) => {
  const [redis, influx] = await Promise.all([startRedis(), startInfluxSink()]);
  const own = { DISCORD_TOKEN: upstream.token, REDIS_URL: redis.url, ...influx.env, ...env };
  const proxy = await (await createService('rest', { ...settingsOf(upstream, globalLimit), ...own })).start();
  return {
    url: proxy.url,
    pids: [proxy.pid, redis.pid],
    redisUrl: redis.url,
    async close() {
      await proxy.kill();
      await Promise.all([redis.close(), influx.close()]);
    },
  };
};

function program(file: string): Contender {
  return async (upstream, globalLimit) => {
    const port = await freePort();
    const env = { ...settingsOf(upstream, globalLimit), PORT: String(port) };
    const child = new Child({ command: process.execPath, args: [fileURLToPath(new URL(file, import.meta.url))], env });
    child.spawn();
    await waitFor(`${file} to listen`, () => child.output.includes('listening') || !child.isRunning);
    if (!child.isRunning) throw new Error(child.output);
    return { url: `http://127.0.0.1:${port}`, pids: [child.pid], close: () => child.kill() };
  };
}

export const discordjs: Contender = program('./discordjs.mjs');
export const noLogic: Contender = program('./no-logic.mjs');
