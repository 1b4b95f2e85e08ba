import type { BotModule } from '@shardyard/bot';
import { type EvalDeps, evalModule } from '../eval.ts';

/** Every group receives every interaction. Only the default group has `/eval`, so that it is answered once. */
const GROUP_WITH_EVAL = 'handlers';

/**
 * Shardyard's own modules, by name. They run together with the user's. Their names contain a colon, so that they do not
 * clash with the names of module files.
 */
export function builtInModules(deps: EvalDeps): ReadonlyMap<string, BotModule> {
  const { DEV_GUILD_ID, OWNER_IDS, HANDLER_GROUP } = deps.config;
  const hasEval = DEV_GUILD_ID && OWNER_IDS?.length && HANDLER_GROUP === GROUP_WITH_EVAL;
  return new Map(hasEval ? [['shardyard:eval', evalModule(deps, DEV_GUILD_ID)]] : []);
}
