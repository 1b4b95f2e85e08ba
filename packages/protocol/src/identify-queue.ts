/**
 * What a gateway and the identify queue agree on about a permit, which is the permission to send one Identify.
 *
 * Discord allows one Identify in each rate-limit bucket every 5 s:
 * https://discord.com/developers/docs/events/gateway#sharding-max-concurrency
 * A gateway asks with `hold=1` and keeps the response open until Discord has answered its Identify. The queue starts
 * the 5 s only then, so a slow connection cannot bring two Identifies too close together.
 */
export const IDENTIFY_PERMIT = {
  /** Says how long the request waited. The gateway computes the permit's age from this, even after it was frozen. */
  waitedHeader: 'x-waited-ms',
  /** The gateway must send its Identify within this time. */
  validMs: 15_000,
  /** After this time the queue stops waiting for the gateway to close the response. */
  holdMs: 20_000,
} as const;
