import { randomBytes } from 'node:crypto';
import type { Broker } from '@shardyard/broker';
import { type Config, type ConfigWith, loadConfig, type ParsedConfig, parseConfig } from '@shardyard/config';
import { OperatorError } from '@shardyard/protocol';
import { kindOfRedisError } from '@shardyard/redis';
import { checkRecords, configuredBotId, createRedactor, openBroker, type Redact } from '@shardyard/service';
import { reachRedis } from './reach-redis.ts';
import { SILENT_LOG } from './silent-log.ts';
import { hashRedisUrl, StateFolder } from './state-folder.ts';

/** What a command needs to work with a running system. */
export interface CommandDeps {
  readonly broker: Broker;
  readonly config: ConfigWith<'REDIS_URL'>;
  readonly redact: Redact;
}

/**
 * Loads the configuration, and adds the variables that a `start` in this folder chose. If REDIS_URL differs from the
 * one that `start` was given, the operator wants to reach another system, so no variables are added.
 */
async function loadRunningConfig(): Promise<ParsedConfig> {
  const configured = loadConfig();
  const running = await new StateFolder().readRunning();
  const { REDIS_URL } = configured.config;
  if (!running || (REDIS_URL && hashRedisUrl(REDIS_URL) !== running.givenRedis)) return configured;
  const parsed = parseConfig({ ...process.env, ...running.variables });
  return { ...parsed, secrets: [...configured.secrets, ...parsed.secrets] };
}

/** Opens a broker that can read Redis and call instances, but does not appear in the list of instances. */
export function openObserverBroker(url: string, config: Config, redact: Redact): Broker {
  const id = `cli-${randomBytes(4).toString('hex')}`;
  // `seat` normally holds the address that an instance listens on. A command listens nowhere, so it uses its id.
  return openBroker(url, config, { id, service: 'cli', seat: id }, SILENT_LOG, redact);
}

const isRedisFailure = (error: unknown): error is Error =>
  !(error instanceof OperatorError) && kindOfRedisError(error) !== undefined;

/** Connects a command to the running system, and disconnects when the work ends. */
export async function withBroker<T>(work: (deps: CommandDeps) => Promise<T>): Promise<T> {
  const { config, secrets } = await loadRunningConfig();
  const { REDIS_URL } = config;
  if (!REDIS_URL) {
    throw new OperatorError(
      'Shardyard is not running in this folder. Run `shardyard start` here, or set REDIS_URL to the Redis of a running system.',
    );
  }
  const redact = createRedactor(secrets);
  const broker = openObserverBroker(REDIS_URL, config, redact);
  try {
    const server = { variable: 'REDIS_URL', redis: broker.redis, config } as const;
    await reachRedis(server, redact);
    await checkRecords(server, { botId: configuredBotId(config), mayRecord: false });
    return await work({ broker, config: { ...config, REDIS_URL }, redact });
  } catch (error) {
    if (!isRedisFailure(error)) throw error;
    throw new OperatorError(`Redis failed (${redact(error.message)}). Check that it is healthy, and try again.`, {
      cause: error,
    });
  } finally {
    await broker.close();
  }
}
