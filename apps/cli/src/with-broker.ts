import { randomBytes } from 'node:crypto';
import type { Broker } from '@shardyard/broker';
import { type Config, type ConfigWith, loadConfig, parseConfig, type Settings } from '@shardyard/config';
import { OperatorError } from '@shardyard/protocol';
import { createRedactor, openBroker, type Redact } from '@shardyard/service';
import { reachRedis } from './reach-redis.ts';
import { fingerprintOf, StateFolder } from './state-folder.ts';

export interface BrokerContext {
  readonly broker: Broker;
  readonly config: ConfigWith<'REDIS_URL'>;
  readonly redact: Redact;
}

const ignore = (): void => {};

/** The configuration, completed by what a `start` in this folder chose, unless REDIS_URL names another system. */
async function loadRunningConfig(): Promise<Settings> {
  const own = loadConfig();
  const running = await new StateFolder().readRunning();
  const { REDIS_URL } = own.config;
  if (!running || (REDIS_URL && fingerprintOf(REDIS_URL) !== running.givenRedis)) return own;
  const { config, secrets } = parseConfig({ ...process.env, ...running.variables });
  return { config, secrets: [...own.secrets, ...secrets] };
}

/** A broker that watches and calls, but is not listed among the instances. */
export function openObserver(url: string, config: Config, redact: Redact): Broker {
  const id = `cli-${randomBytes(4).toString('hex')}`;
  const silent = { debug: ignore, info: ignore, warn: ignore, error: ignore };
  return openBroker(url, config, { id, service: 'cli', seat: id }, silent, redact);
}

const isFromRedis = (error: unknown, broker: Broker): error is Error =>
  error instanceof Error &&
  !(error instanceof OperatorError) &&
  (!broker.isConnected || `${error.name} ${error.message}`.includes('ReplyError'));

/** Connects a command to the running system, and disconnects when the work ends. */
export async function withBroker<T>(work: (context: BrokerContext) => Promise<T>): Promise<T> {
  const { config, secrets } = await loadRunningConfig();
  const { REDIS_URL } = config;
  if (!REDIS_URL) {
    throw new OperatorError(
      'Shardyard is not running in this folder. Run `shardyard start` here, or set REDIS_URL to the Redis of a running system.',
    );
  }
  const redact = createRedactor(secrets);
  const broker = openObserver(REDIS_URL, config, redact);
  try {
    await reachRedis(broker.redis, 'REDIS_URL', redact);
    const recorded = await broker.redis.get(broker.keys.named('partitions'));
    if (recorded !== null && recorded !== String(broker.partitions)) {
      throw new OperatorError(`The running system has ${recorded} partitions. Set BROKER_PARTITIONS to ${recorded}.`);
    }
    return await work({ broker, config: { ...config, REDIS_URL }, redact });
  } catch (error) {
    if (!isFromRedis(error, broker)) throw error;
    throw new OperatorError(`Redis failed (${redact(error.message)}). Check that it is healthy, and try again.`);
  } finally {
    await broker.close();
  }
}
