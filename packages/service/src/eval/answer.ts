import type { Config } from '@shardyard/config';
import type { EvalRequest, EvalResult } from '@shardyard/protocol';
import type { ServiceContext } from '../service.ts';

const MAX_RESULT_LENGTH = 500_000;

/** Why this person may not run eval here, if so. */
export function evalRefusal(config: Config, { userId, guildId }: Omit<EvalRequest, 'code'>): string | undefined {
  if (!config.DEV_GUILD_ID || !config.OWNER_IDS?.length) return 'Eval is off. Set DEV_GUILD_ID and OWNER_IDS.';
  if (guildId !== config.DEV_GUILD_ID) return 'Eval works only in the dev guild.';
  if (!userId || !config.OWNER_IDS.includes(userId)) return "Only the bot's owners may use eval.";
  return undefined;
}

/** Lets the handler's `/eval` run code in this process. The check is made again here, by this process's settings. */
export function answerEval(context: ServiceContext, exposed: Readonly<Record<string, unknown>>): void {
  const { config, instance, log, redact, clock, metrics, broker } = context;
  broker?.calls.answer('eval', async (request): Promise<EvalResult> => {
    const refusal = evalRefusal(config, request);
    log.warn({ user: request.userId, code: request.code, refusal }, refusal ? 'Eval was refused.' : 'Eval runs here.');
    if (refusal) return { ok: false, text: refusal };
    const { evaluate } = await import('./evaluate.ts');
    const { ok, text } = await evaluate(request.code, { config, instance, log, metrics, broker, ...exposed }, clock);
    const safe = redact(text);
    return { ok, text: safe.length > MAX_RESULT_LENGTH ? `${safe.slice(0, MAX_RESULT_LENGTH)}\n[cut]` : safe };
  });
}
