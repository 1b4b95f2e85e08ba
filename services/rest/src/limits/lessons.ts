import type { Atlas } from './atlas.ts';
import { type Bucket, MARGIN_MS } from './bucket.ts';
import type { Line } from './line.ts';
import type { Notes } from './notes.ts';
import type { Answered, Claim } from './permits.ts';

/** A wait this much longer than the bucket's reset comes from another limit, which only some requests meet. */
const FAR_BEYOND_RESET_MS = 5_000;

function isSubLimit(claim: Claim, { quota }: Answered, waitMs: number): boolean {
  if (!quota) return claim.hasSubLimit === true;
  if (claim.hasSubLimit && quota.remaining > 0) return true;
  return waitMs > quota.resetAfterMs + (claim.hasSubLimit ? MARGIN_MS : FAR_BEYOND_RESET_MS);
}

/** Applies what an answer from Discord says to the line, its buckets and its lane. */
export function learn(atlas: Atlas, notes: Notes, line: Line, claim: Claim, answer: Answered, now: number): void {
  const { status, hash, quota, penalty } = answer;
  const named = hash === undefined ? undefined : atlas.name(line, hash, now);
  const buckets: Bucket[] = named ? [named] : line.bindings.map(({ bucket }) => bucket);
  for (const bucket of buckets) {
    if (quota) bucket.report(quota, now);
    else if (!penalty) bucket.reportNothing(status < 500, now);
  }
  // Deleting a message that is gone counts under another hash than the route's own.
  if (named && (status !== 404 || !atlas.routes.has(line.routeKey))) notes.route(line, named, now);
  if (!penalty) return;

  const waitMs = penalty.waitMs ?? 0;
  const until = now + waitMs + MARGIN_MS;
  if (penalty.scope === 'global' && line.lane.limit > 0) {
    line.lane.heldUntil = Math.max(line.lane.heldUntil, until);
    notes.laneHeld(line.lane);
  } else if (isSubLimit(claim, answer, waitMs) || buckets.some((bucket) => bucket.hash === undefined)) {
    line.heldUntil = Math.max(line.heldUntil, until);
    notes.lineHeld(line);
  } else {
    for (const bucket of buckets) bucket.heldUntil = Math.max(bucket.heldUntil, until);
  }
}
