// What Redis remembers about the modules of a handler group.
import type { ModuleSet } from '@shardyard/bot';
import type { BrokerDeps } from '@shardyard/broker';

export interface ModuleRecords {
  /** The modules that have been turned off. */
  readonly unloaded: ReadonlySet<string>;
  /** The modules that had commands at the latest load. */
  readonly withCommands: ReadonlySet<string>;
}

/** Set: the names of the modules that have been turned off. */
export const unloadedModulesKey = ({ keys }: BrokerDeps, group: string): string =>
  keys.named(`unloaded-modules:${group}`);

/** String: the names of the modules that have commands, as a JSON list. */
export const commandModulesKey = ({ keys }: BrokerDeps, group: string): string =>
  keys.named(`command-modules:${group}`);

export async function readModuleRecords(broker: BrokerDeps, group: string): Promise<ModuleRecords> {
  const [unloaded, withCommands] = await Promise.all([
    broker.redis.smembers(unloadedModulesKey(broker, group)),
    broker.redis.get(commandModulesKey(broker, group)),
  ]);
  return { unloaded: new Set(unloaded), withCommands: new Set(JSON.parse(withCommands ?? '[]')) };
}

/** The record only guards against a mistake, so a Redis that refuses it does not fail the load. */
export function saveCommandModules(broker: BrokerDeps, group: string, modules: ModuleSet): void {
  const names = modules.registrations.filter(({ commands }) => commands.length > 0).map(({ name }) => name);
  broker.redis
    .set(commandModulesKey(broker, group), JSON.stringify(names))
    .catch((err) => broker.log.debug({ err }, 'The list of the modules that have commands was not saved.'));
}
