import type { GatewayReport } from '@shardyard/protocol';

/** Rises when the way in which gateways reshard changes, so that two releases cannot do one reshard together. */
export const RESHARD_VERSION = 2;

/** Returns why these gateways cannot reshard together, or undefined if they can. */
export function whyReleasesCannotReshard(
  gateways: readonly Pick<GatewayReport, 'reshardVersion'>[],
): string | undefined {
  if (gateways.every(({ reshardVersion }) => reshardVersion === RESHARD_VERSION)) return undefined;
  return 'A gateway runs a release that reshards in another way. Finish upgrading the gateways first.';
}
