import { backoffDelay, type Clock, pause } from '@shardyard/async';
import type { Log } from '@shardyard/protocol';
import type { NoAnswer } from './ask-discord.ts';

export interface AskUntilAnsweredDeps {
  readonly clock: Clock;
  readonly log: Pick<Log, 'warn'>;
  readonly stopping: AbortSignal;
}

const BACKOFF = { firstMs: 2_000, maxMs: 60_000 };

const isNoAnswer = (answer: { readonly kind: string }): answer is NoAnswer => answer.kind === 'no-answer';

/**
 * Repeats a check of a token until Discord accepts or refuses it. The pauses grow, and are never shorter than Discord
 * asks. It rejects when the service stops. `fields` are added to each warning.
 */
export async function askUntilAnswered<Verdict extends { readonly kind: string }>(
  { clock, log, stopping }: AskUntilAnsweredDeps,
  ask: () => Promise<Verdict | NoAnswer>,
  fields: object = {},
): Promise<Verdict> {
  for (let failures = 0; ; failures++) {
    stopping.throwIfAborted();
    const answer = await ask();
    if (!isNoAnswer(answer)) return answer;
    const waitMs = Math.ceil(Math.max(answer.retryAfterMs, backoffDelay(failures, BACKOFF)));
    log.warn(
      { ...fields, problem: answer.problem, waitMs },
      'Discord has not confirmed the token yet. If this lasts, check DISCORD_API_URL and HTTPS_PROXY.',
    );
    await pause(clock, waitMs, stopping);
  }
}
