import type { Clock } from '@shardyard/async';
import type { Journal } from '../journal.ts';
import type { Atlas } from './atlas.ts';
import { type Bucket, DIVIDED_PART } from './bucket.ts';
import { GLOBAL_WINDOW_MS, type Lane } from './lane.ts';
import type { Line } from './line.ts';

/** How long a request that has just been granted may take to reach Discord. */
const TRAVEL_MS = 500;
/** Notes of activity run this far ahead, so that steady traffic rewrites them only a few times a second. */
const AHEAD_MS = 250;
/** A note is rewritten only if it is off by more than this, and always errs by this much on the safe side. */
const TOLERANCE_MS = 25;
const MAX_CONTESTED_MS = 15_000;
const ROUTE_LIFE_MS = 7 * 86_400_000;
const ROUTE_REFRESH_MS = 3_600_000;

/**
 * Keeps the journal and the atlas in step. A bucket with a place left needs no note, because a successor's probe
 * learns it safely. So only empty buckets and holds are written, and already as the last place is granted.
 */
export class Notes {
  /** Until then Discord may still count requests that another process sent. */
  othersBusyUntil = 0;
  /** Whether another replica is running, which must be able to go on if Redis fails. */
  hasPeers = false;
  readonly #atlas: Atlas;
  readonly #journal: Journal;
  #busyUntil = 0;

  constructor(atlas: Atlas, journal: Journal, clock: Clock, onChange: (lines: readonly Line[]) => void) {
    this.#atlas = atlas;
    this.#journal = journal;
    journal.read('busy', (_key, until) => {
      this.othersBusyUntil = Math.max(this.othersBusyUntil, until);
    });
    journal.read('route', (key, _until, value) => {
      const [hash = '', limit, windowMs] = value.split(' ');
      atlas.learnRoute(key, {
        hash,
        limit: Number(limit) || 0,
        windowMs: Number(windowMs) || 0,
        learntAt: clock.now(),
      });
    });
    journal.read('closed', (key, until, hash) => {
      const bucket = atlas.bucket(key, hash || undefined);
      bucket.closedUntil = until;
      onChange(bucket.lines);
    });
    journal.read('used', (key, until, hash) => {
      const bucket = atlas.bucket(key, hash || undefined);
      bucket.contestedUntil = Math.max(bucket.contestedUntil, until);
      bucket.isSure = false;
      onChange([]);
    });
    journal.read('line', (key, until) => {
      const line = atlas.lines.get(key);
      if (line) line.heldUntil = Math.max(line.heldUntil, until);
      atlas.lineHolds.set(key, until);
      onChange([]);
    });
    journal.read('lane', (id, until) => {
      const lane = atlas.lane(id);
      lane.heldUntil = Math.max(lane.heldUntil, until);
      onChange([]);
    });
  }

  /** Call with the request already counted as in flight. */
  sending(line: Line, now: number): void {
    if (line.lane.limit > 0) this.arrivedBy(now + TRAVEL_MS);
    this.buckets(line, now);
  }

  /** A request under a global limit has reached Discord by that time. */
  arrivedBy(time: number): void {
    if (this.#busyUntil > time + GLOBAL_WINDOW_MS) return;
    this.#busyUntil = time + GLOBAL_WINDOW_MS + AHEAD_MS;
    this.#journal.write('busy', '', this.#busyUntil);
  }

  buckets(line: Line, now: number): void {
    for (const { bucket } of line.bindings) {
      const size = bucket.limit > 0 ? bucket : this.#atlas.routes.get(line.routeKey);
      const limit = size?.limit ?? 0;
      const left = bucket.limit > 0 ? bucket.left(now) : limit - bucket.inFlight;
      // A request in flight near the reset may open the next window.
      const isKnown = bucket.resetAt > now + (bucket.inFlight > 0 ? TRAVEL_MS : 0);
      const resetAt = isKnown ? bucket.resetAt : now + TRAVEL_MS + (size?.windowMs ?? 0);
      this.#noteClosed(bucket, Math.max(bucket.heldUntil, limit > 0 && left <= 0 ? resetAt : 0), now);
      if (this.hasPeers && left < limit * DIVIDED_PART) {
        this.#noteUsed(bucket, Math.min(resetAt, now + MAX_CONTESTED_MS));
      }
    }
  }

  route(line: Line, { hash, limit, windowMs }: Bucket, now: number): void {
    if (hash === undefined) return;
    const known = this.#atlas.routes.get(line.routeKey);
    // The limit may differ between major parameters. The smallest and the longest are the safe guess.
    const isSame = known?.hash === hash && known.learntAt > now - ROUTE_REFRESH_MS;
    if (isSame && (limit === 0 || (known.limit > 0 && known.limit <= limit && known.windowMs >= windowMs))) return;
    const facts = {
      hash,
      limit: isSame && known.limit > 0 ? Math.min(known.limit, limit) : limit,
      windowMs: Math.ceil(Math.max(isSame ? known.windowMs : 0, windowMs)),
      learntAt: now,
    };
    this.#atlas.learnRoute(line.routeKey, facts);
    this.#journal.write('route', line.routeKey, now + ROUTE_LIFE_MS, `${hash} ${facts.limit} ${facts.windowMs}`);
  }

  lineHeld(line: Line): void {
    this.#journal.write('line', line.key, line.heldUntil);
  }

  laneHeld(lane: Lane): void {
    this.#journal.write('lane', lane.id, lane.heldUntil);
  }

  #noteClosed(bucket: Bucket, until: number, now: number): void {
    const noted = bucket.notedClosedUntil;
    if ((until <= now && noted <= now) || Math.abs(until - noted) <= TOLERANCE_MS) return;
    bucket.notedClosedUntil = until;
    this.#journal.write('closed', bucket.key, until > now ? until + TOLERANCE_MS : 0, bucket.hash);
  }

  #noteUsed(bucket: Bucket, until: number): void {
    if (until <= bucket.notedUsedUntil) return;
    bucket.notedUsedUntil = until + AHEAD_MS;
    this.#journal.write('used', bucket.key, bucket.notedUsedUntil, bucket.hash);
  }
}
