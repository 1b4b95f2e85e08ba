import { ModuleError, unloadModules } from '@shardyard/bot';
import { type Broker, readBacklog, STREAM_KINDS } from '@shardyard/broker';
import { RestConnectionError, RestError } from '@shardyard/clients/rest';
import { CallError } from '@shardyard/coordination';
import { type Instance, OperatorError } from '@shardyard/protocol';
import { connectRedis } from '@shardyard/redis';
import { createLogger, Metrics } from '@shardyard/service';
import { type BuiltInContext, builtInModules } from './built-ins.ts';
import { disownCommands, type ScopeResult, syncCommands } from './commands/sync.ts';
import { DeadLetters, deadLettersKey } from './dead-letters.ts';
import { createHost, instancesOfGroup, learnApplicationId, restClientFor } from './host.ts';
import { declareMetrics } from './metrics.ts';
import { loadFromFolder, unloadedKey } from './modules/library.ts';
import { Watches } from './running/watches.ts';
import { scheduleOf } from './tasks.ts';

export type { DeadLetterSummary, DeadLetters } from './dead-letters.ts';

export interface ReloadResult {
  readonly instance: string;
  /** The modules that it runs now. Undefined if the reload failed there. */
  readonly modules?: readonly string[];
  readonly problem?: string;
}

const RELOAD_LIMIT_MS = 120_000;
/** For the error handlers and the way back. */
const REPLAY_MARGIN_MS = 15_000;

async function runningInstances(broker: Broker, group: string): Promise<[Instance, ...Instance[]]> {
  const [first, ...others] = await instancesOfGroup(broker, group);
  if (!first) throw new OperatorError(`No handler of group "${group}" is running. Start one, or check --group.`);
  return [first, ...others];
}

/** Reloads the named modules, or all, on every instance of a group. With `unload` it switches them off instead. */
export async function reloadGroup(
  broker: Broker,
  group: string,
  names: readonly string[],
  unload: boolean,
): Promise<ReloadResult[]> {
  const instances = await runningInstances(broker, group);
  const mark = (name: string, isOff: boolean): Promise<number> =>
    isOff ? broker.redis.sadd(unloadedKey(broker, group), name) : broker.redis.srem(unloadedKey(broker, group), name);
  const changes = await Promise.all(names.map((name) => mark(name, unload)));
  const only = names.length > 0 ? names : undefined;
  const outcomes = await broker.calls.callEach(instances, 'reload', { only }, RELOAD_LIMIT_MS);
  // Otherwise the next restart would do what has just been refused.
  if (outcomes.every((outcome) => !outcome.ok && outcome.error.failure === 'threw')) {
    await Promise.all(names.filter((_, at) => changes[at]).map((name) => mark(name, !unload)));
  }
  return outcomes.map((outcome) => ({
    instance: outcome.instance.id,
    ...(outcome.ok ? { modules: outcome.value } : { problem: outcome.error.message }),
  }));
}

/** Removes a consumer group, for which the broker would otherwise keep events until it overflows. */
export async function deleteGroup(broker: Broker, group: string): Promise<void> {
  const { redis, keys, partitions } = broker;
  const known = new Set((await readBacklog(broker)).groups.map((one) => one.group));
  if (!known.has(group)) throw new OperatorError(`There is no group "${group}". \`shardyard status\` lists them.`);
  if ((await instancesOfGroup(broker, group)).length > 0) {
    throw new OperatorError(`Group "${group}" is running. Stop its handlers first.`);
  }
  await disownCommands(broker, group);
  for (const keyOf of [deadLettersKey, unloadedKey, scheduleOf]) await redis.del(keyOf(broker, group));
  for (const kind of STREAM_KINDS) {
    for (let partition = 0; partition < partitions; partition++) {
      const stream = keys.stream(kind, partition);
      if (await redis.exists(stream)) await redis.xgroup('DESTROY', stream, group);
    }
  }
}

export function deadLettersOf({ broker, config, redact }: BuiltInContext): DeadLetters {
  return new DeadLetters(broker, config.HANDLER_GROUP, redact);
}

/** Has a running handler run a dead letter again. Returns what went wrong, if anything did. */
export async function replayDeadLetter({ broker, config }: BuiltInContext, id: string): Promise<string | undefined> {
  const instances = await runningInstances(broker, config.HANDLER_GROUP);
  // Always the same one, which refuses a letter that it is already replaying.
  const target = instances.reduce((least, one) => (one.id < least.id ? one : least));
  try {
    await broker.calls.call(target.id, 'replay-dead-letter', { id }, config.HANDLER_TIMEOUT_MS + REPLAY_MARGIN_MS);
    return undefined;
  } catch (error) {
    if (error instanceof CallError) return error.message;
    throw error;
  }
}

/** Loads the modules in BOT_DIR into this process, without giving them events, and syncs their commands. */
export async function syncFolderCommands(
  context: BuiltInContext,
  options: { readonly dryRun?: boolean; readonly prune?: boolean },
): Promise<ScopeResult[]> {
  const { config, broker, redact } = context;
  const rest = restClientFor(config);
  const log = createLogger({ LOG_LEVEL: 'warn', LOG_FORMAT: 'text' }, { service: 'handler' }, redact);
  const cacheRedis = config.CACHE_REDIS_URL ? connectRedis(config.CACHE_REDIS_URL) : broker.redis;
  const parts = { watches: new Watches(broker), metrics: declareMetrics(new Metrics()) };
  // Looking at the commands must not start or cancel the running bot's tasks.
  const host = { ...createHost({ config, broker, cacheRedis, rest, log, ...parts }), switchTask: async () => {} };
  try {
    await learnApplicationId(rest);
    const builtIns = builtInModules(context);
    const modules = await loadFromFolder({ link: broker, host, folder: config.BOT_DIR, builtIns });
    const wanted = modules.commandsByScope();
    await unloadModules(host, modules.registrations);
    const { signal } = new AbortController();
    return await syncCommands({ link: broker, rest, group: host.group, wanted, signal, ...options });
  } catch (error) {
    const isExplained = [ModuleError, RestError, RestConnectionError].some((kind) => error instanceof kind);
    throw isExplained ? new OperatorError(redact((error as Error).message)) : error;
  } finally {
    if (cacheRedis !== broker.redis) cacheRedis.disconnect();
  }
}
