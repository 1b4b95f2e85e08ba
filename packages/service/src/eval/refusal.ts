import type { Config } from '@shardyard/config';
import type { EvalRequest } from '@shardyard/protocol';

/**
 * Returns the reason why this user may not run eval in this guild, or undefined if they may. Both the handler that
 * receives `/eval` and the instance that runs the code check it.
 */
export function findEvalRefusal(config: Config, { userId, guildId }: Omit<EvalRequest, 'code'>): string | undefined {
  if (!config.DEV_GUILD_ID || !config.OWNER_IDS?.length) return 'Eval is off. Set DEV_GUILD_ID and OWNER_IDS.';
  if (guildId !== config.DEV_GUILD_ID) return 'Eval works only in the dev guild.';
  if (!userId || !config.OWNER_IDS.includes(userId)) return "Only the bot's owners may use eval.";
  return undefined;
}
