// What the CLI's commands `reload`, `groups`, `dead-letters` and `commands` do. This code runs in the CLI's process.

import { type Host, ModuleError, unloadModules } from '@shardyard/bot';
import type { Broker } from '@shardyard/broker';
import { RestConnectionError, RestError } from '@shardyard/clients/rest';
import { whyHandlersAreOff } from '@shardyard/config';
import { CallError } from '@shardyard/coordination';
import { OperatorError } from '@shardyard/protocol';
import { connectRedis } from '@shardyard/redis';
import { createLogger, Metrics } from '@shardyard/service';
import { disownCommands, type ScopeResult, syncCommands } from './commands/sync-commands.ts';
import { DeadLetters, deadLettersKey } from './dead-letters.ts';
import type { EvalDeps } from './eval.ts';
import { createHost, fetchApplicationId, restClientFor } from './host.ts';
import { declareMetrics } from './metrics.ts';
import { builtInModules } from './modules/built-in-modules.ts';
import { loadFromFolder } from './modules/load-from-folder.ts';
import { commandModulesKey, unloadedModulesKey } from './modules/module-records.ts';
import { instancesOfGroup, runningInstances } from './modules/reload-group.ts';
import { Watches } from './running/watches.ts';
import { shardEventCursorKey } from './tasks/shard-event-runner.ts';
import { taskScheduleKey } from './tasks/task-schedule.ts';
import { deleteTimers } from './tasks/timer-schedule.ts';

export type { DeadLetterSummary, DeadLetters } from './dead-letters.ts';
export { type ReloadResult, reloadGroup } from './modules/reload-group.ts';

/** The CLI passes the same things that the built-in modules need. */
type OperatorDeps = EvalDeps;

/** A replay may take this much longer than its handlers, for the error handlers and the call's reply. */
const REPLAY_MARGIN_MS = 15_000;

/** Deletes what a stopped handler group keeps beside its consumer group. */
export async function deleteGroupData(broker: Broker, group: string): Promise<void> {
  if ((await instancesOfGroup(broker, group)).length > 0) {
    throw new OperatorError(`Group "${group}" is running. Stop its handlers first.`);
  }
  await disownCommands(broker, group);
  await deleteTimers(broker, group);
  for (const keyOf of [deadLettersKey, unloadedModulesKey, commandModulesKey, taskScheduleKey, shardEventCursorKey])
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
  const nothing = async (): Promise<void> => {};
  const realHost = createHost({
    config,
    broker,
    cacheRedis,
    rest,
    log,
    ...hostDeps,
    emit: nothing,
    moduleNames: () => [],
  });
  // Loading the modules here must not change the tasks or timers of the running bot.
  const host: Host = {
    ...realHost,
    setTaskEnabled: nothing,
    timers: { ...realHost.timers, set: async () => broker.clock.now(), cancel: async () => false },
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
