import { setBounded } from '../bounded-map.ts';
import { Bucket } from './bucket.ts';
import { Lane } from './lane.ts';
import { type Binding, Line } from './line.ts';
import { type Claim, lineKeyOf, routeKeyOf } from './permits.ts';

/** What a route's last answer said, as the first guess for a major parameter not seen before. */
export interface RouteFacts {
  readonly hash: string;
  readonly limit: number;
  readonly windowMs: number;
  readonly learntAt: number;
}

const MAX_ROUTES = 10_000;
const IDLE_MS = 10_000;
/** With more lines than this, idle ones go as soon as that is safe. */
const CROWDED_LINES = 5_000;
const KEPT_INTERACTIONS = 200;
const MAX_LINES = 200_000;
const BINDING_MS = 30_000;
const MAX_BINDINGS = 4;

/** Every lane, line and bucket in use, and what is known of each route. */
export class Atlas {
  readonly lanes: Map<string, Lane> = new Map();
  readonly lines: Map<string, Line> = new Map();
  readonly buckets: Map<string, Bucket> = new Map();
  readonly routes: Map<string, RouteFacts> = new Map();
  /** Holds from the journal, by the key of a line that may not exist here. */
  readonly lineHolds: Map<string, number> = new Map();

  get isEmpty(): boolean {
    return this.lanes.size + this.buckets.size + this.lineHolds.size === 0;
  }

  get isFull(): boolean {
    return this.lines.size >= MAX_LINES;
  }

  lane(id: string): Lane {
    let lane = this.lanes.get(id);
    if (!lane) {
      lane = new Lane(id);
      this.lanes.set(id, lane);
    }
    return lane;
  }

  /** Keys are `<lane> <hash> <major>`, and a stand-in has the key of its line. */
  bucket(key: string, hash: string | undefined): Bucket {
    let bucket = this.buckets.get(key);
    if (!bucket) {
      bucket = new Bucket(key, hash);
      this.buckets.set(key, bucket);
    }
    return bucket;
  }

  line(claim: Claim, now: number): Line {
    const key = lineKeyOf(claim);
    let line = this.lines.get(key);
    if (!line) {
      line = new Line(key, routeKeyOf(claim), claim.major, this.lane(claim.lane));
      line.lane.limit = claim.globalLimit;
      line.lane.lineCount++;
      line.heldUntil = this.lineHolds.get(key) ?? 0;
      this.lines.set(key, line);
      const hash = this.routes.get(line.routeKey)?.hash;
      if (hash === undefined) line.bind(this.bucket(key, undefined), now);
      else this.name(line, hash, now);
    }
    line.usedAt = now;
    return line;
  }

  learnRoute(key: string, facts: RouteFacts): void {
    setBounded(this.routes, key, facts, MAX_ROUTES);
  }

  /** Gives a line the hash that its route has shown under another major parameter since the line was made. */
  catchUp(line: Line, now: number): void {
    if (line.bindings[0]?.bucket.hash !== undefined) return;
    const hash = this.routes.get(line.routeKey)?.hash;
    if (hash !== undefined) this.name(line, hash, now);
  }

  /** Records that the line's requests count under that hash, and returns the bucket. */
  name(line: Line, hash: string, now: number): Bucket {
    const named =
      line.bindings.find(({ bucket }) => bucket.hash === hash) ??
      line.bind(this.bucket(`${line.lane.id} ${hash} ${line.major}`, hash), now);
    named.namedAt = now;
    if (line.bindings.length === 1) return named.bucket;
    for (const binding of line.bindings.toSorted((a, b) => a.namedAt - b.namedAt)) {
      const isStale = binding.namedAt < now - BINDING_MS || line.bindings.length > MAX_BINDINGS;
      if (binding !== named && (isStale || binding.bucket.hash === undefined)) this.#unbind(line, binding, now);
    }
    return named.bucket;
  }

  /** Frees an interaction's line at once if it has learnt nothing, or if there are many, so that it dies young. */
  release(line: Line, now: number): void {
    line.usedAt = now;
    if (line.lane.limit > 0) return;
    const isBlank = line.bindings.every(({ bucket }) => bucket.limit === 0);
    if ((isBlank || line.lane.lineCount > KEPT_INTERACTIONS) && this.#canFree(line, now)) this.#free(line, now);
  }

  sweep(now: number): void {
    for (const line of this.lines.values()) {
      const isStale = line.usedAt < now - IDLE_MS && line.bindings.every(({ bucket }) => bucket.resetAt <= now);
      if ((isStale || this.lines.size > CROWDED_LINES) && this.#canFree(line, now)) this.#free(line, now);
    }
    for (const bucket of this.buckets.values()) this.#freeIfUnused(bucket, now);
    for (const lane of this.lanes.values()) if (lane.isIdle(now)) this.lanes.delete(lane.id);
    for (const [key, until] of this.lineHolds) if (until <= now) this.lineHolds.delete(key);
  }

  #canFree(line: Line, now: number): boolean {
    return line.isEmpty && line.heldUntil <= now && !line.bindings.some(({ bucket }) => bucket.isShut(now));
  }

  #free(line: Line, now: number): void {
    if (this.lines.get(line.key) !== line) return;
    for (const binding of [...line.bindings]) this.#unbind(line, binding, now);
    line.alarm.clear();
    line.lane.ready.delete(line);
    line.lane.lineCount--;
    this.lines.delete(line.key);
  }

  #unbind(line: Line, binding: Binding, now: number): void {
    line.unbind(binding);
    this.#freeIfUnused(binding.bucket, now);
  }

  #freeIfUnused(bucket: Bucket, now: number): void {
    if (bucket.lines.length > 0 || bucket.isShut(now) || bucket.contestedUntil > now) return;
    this.buckets.delete(bucket.key);
  }
}
