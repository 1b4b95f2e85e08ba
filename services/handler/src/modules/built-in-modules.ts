import type { BotModule } from '@shardyard/bot';
import { type EvalContext, evalModule } from './eval.ts';

export type BuiltInContext = EvalContext;

/** Every group gets every interaction, so only the default one answers. */
const GROUP_WITH_EVAL = 'handlers';

/** Modules that run beside the user's, by name. A colon in the name keeps it apart from any file's. */
export function builtInModules(context: BuiltInContext): ReadonlyMap<string, BotModule> {
  const { DEV_GUILD_ID, OWNER_IDS, HANDLER_GROUP } = context.config;
  const hasEval = DEV_GUILD_ID && OWNER_IDS?.length && HANDLER_GROUP === GROUP_WITH_EVAL;
  return new Map(hasEval ? [['shardyard:eval', evalModule(context, DEV_GUILD_ID)]] : []);
}
