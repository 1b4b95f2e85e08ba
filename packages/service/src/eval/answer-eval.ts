import type { EvalResult } from '@shardyard/protocol';
import type { ServiceContext } from '../service.ts';
import { findEvalRefusal } from './refusal.ts';

const MAX_RESULT_LENGTH = 500_000;

/**
 * Answers the `eval` call, with which the handler's `/eval` command runs code in this process. The handler has checked
 * the user and the guild, but this process checks them again against its own settings.
 */
export function answerEval(context: ServiceContext, exposed: Readonly<Record<string, unknown>>): void {
  const { config, instance, log, redact, clock, metrics, broker } = context;
  broker?.calls.answer('eval', async (request): Promise<EvalResult> => {
    const refusal = findEvalRefusal(config, request);
    log.warn({ user: request.userId, code: request.code, refusal }, refusal ? 'Eval was refused.' : 'Eval runs here.');
    if (refusal) return { ok: false, text: refusal };
    // Most processes never run eval, so the JavaScript parser is loaded only at the first use.
    const { evaluate } = await import('./evaluate.ts');
    const { ok, text } = await evaluate(request.code, { config, instance, log, metrics, broker, ...exposed }, clock);
    // Redact before cutting the text, because a secret that is cut in two would not be recognised.
    const redacted = redact(text);
    return {
      ok,
      text: redacted.length > MAX_RESULT_LENGTH ? `${redacted.slice(0, MAX_RESULT_LENGTH)}\n[cut]` : redacted,
    };
  });
}
