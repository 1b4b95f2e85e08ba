import { type ModuleControl, ModuleError } from '@shardyard/bot';
import type { Broker } from '@shardyard/broker';
import { readPool } from '@shardyard/coordination';
import { type Instance, OperatorError } from '@shardyard/protocol';
import { groupPoolName } from '../delivery/group-consumer.ts';
import { readModuleRecords, unloadedModulesKey } from './module-records.ts';

export interface ReloadResult {
  readonly instance: string;
  /** The modules that the instance runs after the reload. It is undefined if the reload failed there. */
  readonly modules?: readonly string[];
  readonly problem?: string;
}

const RELOAD_TIMEOUT_MS = 120_000;

export async function instancesOfGroup(broker: Broker, group: string): Promise<readonly Instance[]> {
  return (await readPool(broker, groupPoolName(group))).members;
}

export async function runningInstances(broker: Broker, group: string): Promise<[Instance, ...Instance[]]> {
  const [first, ...others] = await instancesOfGroup(broker, group);
  if (!first) throw new OperatorError(`No handler of group "${group}" is running. Start one, or check --group.`);
  return [first, ...others];
}

/**
 * Reloads the named modules, or all of them, on every instance of a group. With `unload`, it turns them off instead.
 * With `isFromModule`, it does not wait until the old versions are unloaded, because that waits for the caller to end.
 */
export async function reloadGroup(
  broker: Broker,
  group: string,
  names: readonly string[],
  unload: boolean,
  isFromModule = false,
): Promise<ReloadResult[]> {
  const instances = await runningInstances(broker, group);
  const setUnloaded = (name: string, isUnloaded: boolean): Promise<number> =>
    isUnloaded
      ? broker.redis.sadd(unloadedModulesKey(broker, group), name)
      : broker.redis.srem(unloadedModulesKey(broker, group), name);
  // For each name, Redis answers 1 if the set changed, and otherwise 0.
  const changeCounts = await Promise.all(names.map((name) => setUnloaded(name, unload)));
  const only = names.length > 0 ? names : undefined;
  const outcomes = await broker.calls.callEach(instances, 'reload', { only, isFromModule }, RELOAD_TIMEOUT_MS);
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

/** Implements `bot.modules`. `loadedNames` lists the user's modules that run in this process. */
export function createModuleControl(
  broker: Broker,
  group: string,
  loadedNames: () => readonly string[],
): ModuleControl {
  async function change(names: readonly string[], unload: boolean): Promise<ReloadResult[]> {
    if (names.some((name) => typeof name !== 'string')) throw new TypeError("A module's name must be text.");
    const results = await reloadGroup(broker, group, names, unload, true);
    const problems = new Set(results.flatMap(({ problem }) => problem ?? []));
    if (problems.size > 0) throw new ModuleError([...problems].join('\n'));
    return results;
  }
  return {
    async list() {
      const { unloaded } = await readModuleRecords(broker, group);
      const loaded = loadedNames();
      return [...new Set([...loaded, ...unloaded])].sort().map((name) => ({ name, isLoaded: loaded.includes(name) }));
    },
    async load(name) {
      const results = await change([name], false);
      if (results.every(({ modules }) => modules?.includes(name))) return;
      throw new ModuleError(`${name} is not a module. Its file must end in \`export default defineModule(...)\`.`);
    },
    async unload(name) {
      await change([name], true);
    },
    async reload() {
      await change([], false);
    },
  };
}
