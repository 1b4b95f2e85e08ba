import type { Clock } from '@shardyard/async';
import type { Credential } from '../discord/call.ts';
import { HIGHEST_PRIORITY, LOST, type Permits } from './permits.ts';

/** How long the borrower has to reach Discord. */
const LOAN_MS = 2_000;

/** Resolves when another service may send one request as this bot, whose answer the proxy will never see. */
export function lendGlobalPlace(
  permits: Permits,
  clock: Clock,
  bot: Credential,
  maxWaitMs: number,
): Promise<undefined> {
  const { lane, family, globalLimit } = bot;
  const claim = { lane, family, globalLimit, route: 'lent', major: '', priority: HIGHEST_PRIORITY };
  return new Promise((resolve, reject) => {
    permits.request(claim, maxWaitMs, {
      granted(permit) {
        clock.after(LOAN_MS, () => permit.settle(LOST));
        resolve(undefined);
      },
      refused: ({ kind }) => reject(new Error(kind)),
    });
  });
}
