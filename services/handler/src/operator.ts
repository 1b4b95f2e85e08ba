// What the CLI's commands `reload`, `groups`, `dead-letters` and `commands` do. This code runs in the CLI's process.

import { ModuleError, unloadModules } from '@shardyard/bot';
import type { Broker } from '@shardyard/broker';
import { RestConnectionError, RestError } from '@shardyard/clients/rest';
import { whyHandlersAreOff } from '@shardyard/config';
import { CallError } from '@shardyard/coordination';
import { type Instance, OperatorError } from '@shardyard/protocol';
import { connectRedis } from '@shardyard/redis';
import { createLogger, Metrics } from '@shardyard/service';
import { disownCommands, type ScopeResult, syncCommands } from './commands/sync-commands.ts';
import { DeadLetters, deadLettersKey } from './dead-letters.ts';
import type { EvalDeps } from './eval.ts';
import { createHost, fetchApplicationId, instancesOfGroup, restClientFor } from './host.ts';
import { declareMetrics } from './metrics.ts';
import { builtInModules } from './modules/built-in-modules.ts';
import { loadFromFolder, unloadedModulesKey } from './modules/load-from-folder.ts';
import { Watches } from './running/watches.ts';
import { taskScheduleKey } from './tasks/task-schedule.ts';

export type { DeadLetterSummary, DeadLetters } from './dead-letters.ts';

/** The CLI passes the same things that the built-in modules need. */
type OperatorDeps = EvalDeps;

export interface ReloadResult {
  readonly instance: string;
  /** The modules that the instance runs after the reload. It is undefined if the reload failed there. */
  readonly modules?: readonly string[];
  readonly problem?: string;
}

const RELOAD_TIMEOUT_MS = 120_000;
/** A replay may take this much longer than its handlers, for the error handlers and the call's reply. */
const REPLAY_MARGIN_MS = 15_000;

async function runningInstances(broker: Broker, group: string): Promise<[Instance, ...Instance[]]> {
  const [first, ...others] = await instancesOfGroup(broker, group);
  if (!first) throw new OperatorError(`No handler of group "${group}" is running. Start one, or check --group.`);
  return [first, ...others];
}

/**
 * Reloads the named modules, or all of them, on every instance of a group. With `unload`, it turns them off instead.
 */
export async function reloadGroup(
  broker: Broker,
  group: string,
  names: readonly string[],
  unload: boolean,
): Promise<ReloadResult[]> {
  const instances = await runningInstances(broker, group);
  const setUnloaded = (name: string, isUnloaded: boolean): Promise<number> =>
    isUnloaded
      ? broker.redis.sadd(unloadedModulesKey(broker, group), name)
      : broker.redis.srem(unloadedModulesKey(broker, group), name);
  // For each name, Redis answers 1 if the set changed, and otherwise 0.
  const changeCounts = await Promise.all(names.map((name) => setUnloaded(name, unload)));
  const only = names.length > 0 ? names : undefined;
  const outcomes = await broker.calls.callEach(instances, 'reload', { only }, RELOAD_TIMEOUT_MS);
  // If every instance refused, undo the change in Redis. Otherwise the next restart would apply it anyway.
  if (outcomes.every((outcome) => !outcome.ok && outcome.error.failure === 'threw')) {
    const changedNames = names.filter((_, index) => changeCounts[index]);
    await Promise.all(changedNames.map((name) => setUnloaded(name, !unload)));
  }
  return outcomes.map((outcome) => ({
    instance: outcome.instance.id,
    ...(outcome.ok ? { modules: outcome.value } : { problem: outcome.error.message }),
  }));
}

/** Deletes what a stopped handler group keeps beside its consumer group. */
export async function deleteGroupData(broker: Broker, group: string): Promise<void> {
  if ((await instancesOfGroup(broker, group)).length > 0) {
    throw new OperatorError(`Group "${group}" is running. Stop its handlers first.`);
  }
  await disownCommands(broker, group);
  for (const keyOf of [deadLettersKey, unloadedModulesKey, taskScheduleKey])
    await broker.redis.del(keyOf(broker, group));
}

export function deadLettersOf({ broker, config, redact }: OperatorDeps): DeadLetters {
  return new DeadLetters(broker, config.HANDLER_GROUP, redact);
}

/** Asks a running handler to replay a dead letter. Returns what went wrong, or undefined if the replay succeeded. */
export async function replayDeadLetter({ broker, config }: OperatorDeps, id: string): Promise<string | undefined> {
  const instances = await runningInstances(broker, config.HANDLER_GROUP);
  // Every caller picks the same instance, which can then refuse a second replay of the same dead letter.
  const target = instances.reduce((lowest, other) => (other.id < lowest.id ? other : lowest));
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
  deps: OperatorDeps,
  options: { readonly dryRun?: boolean; readonly prune?: boolean },
): Promise<ScopeResult[]> {
  const { config, broker, redact } = deps;
  const whyOff = whyHandlersAreOff(config);
  if (whyOff) throw new OperatorError(`No command was changed. ${whyOff}`);
  const rest = restClientFor(config);
  const log = createLogger({ LOG_LEVEL: 'warn', LOG_FORMAT: 'text' }, { service: 'handler' }, redact);
  const cacheRedis = config.CACHE_REDIS_URL ? connectRedis(config.CACHE_REDIS_URL) : broker.redis;
  const hostDeps = { watches: new Watches(broker), metrics: declareMetrics(new Metrics()) };
  // Loading the modules here must not start or cancel the tasks of the running bot.
  const host = {
    ...createHost({ config, broker, cacheRedis, rest, log, ...hostDeps }),
    setTaskEnabled: async () => {},
  };
  try {
    await fetchApplicationId(rest);
    const builtIns = builtInModules(deps);
    const modules = await loadFromFolder({ broker, host, folder: config.BOT_DIR, builtIns });
    const wanted = modules.commandsByScope();
    await unloadModules(host, modules.registrations);
    const { signal } = new AbortController();
    return await syncCommands({ broker, rest, group: host.group, wanted, signal, ...options });
  } catch (error) {
    const hasClearMessage = [ModuleError, RestError, RestConnectionError].some((kind) => error instanceof kind);
    throw hasClearMessage ? new OperatorError(redact((error as Error).message)) : error;
  } finally {
    if (cacheRedis !== broker.redis) cacheRedis.disconnect();
  }
}
