import { DEFAULT_PORTS, loadConfig } from '@shardyard/config';
import type { ServiceName } from '@shardyard/protocol';
import { isPortFree } from '@shardyard/service/free-port';
import { hashRedisUrl, StateFolder } from '../state-folder.ts';

/**
 * Makes a service that is started by hand a part of the `start` that runs in this folder. It puts the variables that
 * `start` chose into `process.env`. They override `.env`, as for the services of `start`, but not the environment.
 */
export async function joinRunningSystem(service: ServiceName): Promise<void> {
  // `rest` works without Redis, so it may be meant for another bot.
  const running = service === 'rest' ? undefined : await new StateFolder().readRunning();
  if (!running) return;
  const environment = { ...process.env };
  const { REDIS_URL, HOST, PORT = DEFAULT_PORTS[service] } = loadConfig([], service).config;
  const isDemo = 'DISCORD_TOKEN' in running.variables;
  const isForAnotherSystem = REDIS_URL !== undefined && (isDemo || hashRedisUrl(REDIS_URL) !== running.givenRedis);
  if (isForAnotherSystem) return;
  // `start` usually has the port already.
  const port = (await isPortFree(PORT, HOST)) ? {} : { PORT: '0' };
  Object.assign(process.env, running.variables, port, environment);
}
