import type { BotModule } from '@shardyard/bot';
import type { Broker } from '@shardyard/broker';
import type { Config } from '@shardyard/config';
import type { Redact } from '@shardyard/service';

export interface BuiltInContext {
  readonly config: Config;
  readonly broker: Broker;
  readonly redact: Redact;
}

/** Modules that run beside the user's, by name. A colon in the name keeps it apart from any file's. */
export function builtInModules(_context: BuiltInContext): ReadonlyMap<string, BotModule> {
  return new Map();
}
