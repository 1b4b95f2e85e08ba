import type { Clock } from '@shardyard/async';
import type { Credential } from '../discord/credentials.ts';
import { LOST, MAX_PRIORITY, type PermitSource } from './permits.ts';

/** How long the other service has to get its request to Discord. */
const PERMIT_TTL_MS = 2_000;
/** These permits use this name in place of a route. Replicas send the name to each other, so it must not change. */
const EXTERNAL_ROUTE = 'lent';

/**
 * Resolves when another service may send one request directly to Discord, within this bot's global limit. Services
 * use it for `/gateway/bot`. The proxy never sees the response, so it ends the permit after a fixed time.
 */
export function requestExternalPermit(
  permits: PermitSource,
  clock: Clock,
  { credentialKey, credentialGroup, globalLimit }: Credential,
  maxWaitMs: number,
): Promise<undefined> {
  const descriptor = {
    credentialKey,
    credentialGroup,
    globalLimit,
    route: EXTERNAL_ROUTE,
    major: '',
    priority: MAX_PRIORITY,
  };
  return new Promise((resolve, reject) => {
    permits.request(descriptor, maxWaitMs, {
      granted(permit) {
        // `LOST` means that the request may have reached Discord, so it counts against the global limit.
        clock.after(PERMIT_TTL_MS, () => permit.settle(LOST));
        resolve(undefined);
      },
      refused: ({ kind }) => reject(new Error(kind)),
    });
  });
}
