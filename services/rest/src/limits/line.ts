import { PriorityQueue } from '@shardyard/async';
import { Alarm } from './alarm.ts';
import type { Bucket } from './bucket.ts';
import type { Lane } from './lane.ts';
import type { Ticket } from './ticket.ts';

export interface Binding {
  readonly bucket: Bucket;
  namedAt: number;
}

/**
 * The requests of one credential, route and major parameter. Discord may count one route under several hashes, so
 * a request needs a place in every bucket that the line's answers have named lately.
 */
export class Line {
  readonly key: string;
  readonly routeKey: string;
  readonly major: string;
  readonly lane: Lane;
  readonly bindings: Binding[] = [];
  /** Every ticket that is not in flight. */
  readonly waiting: Set<Ticket> = new Set();
  /** Those of them that wait only for the limits. */
  readonly queue: PriorityQueue<Ticket> = new PriorityQueue();
  readonly alarm: Alarm = new Alarm();
  inFlight = 0;
  heldUntil = 0;
  usedAt = 0;
  /** Lines of equal priority go in the order of this, which is renewed each time one is served. */
  turn = 0;
  /** The reopening that the waiting tickets' deadlines were last checked against. */
  reviewedFor = 0;

  constructor(key: string, routeKey: string, major: string, lane: Lane) {
    this.key = key;
    this.routeKey = routeKey;
    this.major = major;
    this.lane = lane;
  }

  get isEmpty(): boolean {
    return this.inFlight === 0 && this.waiting.size === 0;
  }

  bind(bucket: Bucket, now: number): Binding {
    const binding = { bucket, namedAt: now };
    this.bindings.push(binding);
    bucket.lines.push(this);
    bucket.inFlight += this.inFlight;
    return binding;
  }

  unbind(binding: Binding): void {
    const { bucket } = binding;
    this.bindings.splice(this.bindings.indexOf(binding), 1);
    bucket.lines.splice(bucket.lines.indexOf(this), 1);
    bucket.inFlight -= this.inFlight;
  }

  addInFlight(change: 1 | -1): void {
    this.inFlight += change;
    for (const { bucket } of this.bindings) bucket.inFlight += change;
  }

  opensAt(now: number, replicas: number): number {
    let at = Math.max(now, this.heldUntil);
    for (const { bucket } of this.bindings) at = Math.max(at, bucket.opensAt(now, replicas));
    return at;
  }

  turnAt(ahead: number, now: number, replicas: number): number {
    let at = Math.max(now, this.heldUntil);
    for (const { bucket } of this.bindings) at = Math.max(at, bucket.turnAt(ahead, now, replicas));
    return at;
  }
}
