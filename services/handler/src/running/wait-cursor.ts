import type { StreamAddress } from '@shardyard/broker';
import type { Received } from '../delivery/received.ts';

/** An entry id, padded so that text order is stream order. */
export type Position = string;

const DIGITS = 20;

export const positionOf = (id: string): Position => id.replace(/\d+/g, (part) => part.padStart(DIGITS, '0'));
export const idOf = (position: Position): string => position.replace(/\d+/g, (part) => String(BigInt(part)));
export const justBefore = (ms: number): Position => positionOf(`${Math.floor(ms) - 1}-999999999`);
export const nameOf = ({ kind, partition }: StreamAddress): string => `${kind} ${partition}`;

/**
 * Where a handler's next wait begins: after its own event, and after what its earlier waits returned. So an answer
 * that came before the handler got round to waiting, as in a backlog or after a restart, is not missed.
 */
export class Bookmark {
  readonly isRedelivery: boolean;
  readonly #passed = new Map<string, Position>();
  #latestMs: number | undefined;

  constructor(event: Received) {
    this.isRedelivery = event.redelivered;
    this.pass(event);
  }

  pass({ id, place }: Received): void {
    if (!place) return;
    this.#passed.set(nameOf(place), positionOf(id));
    this.#latestMs = Math.max(this.#latestMs ?? 0, Number.parseInt(id, 10));
  }

  /** Undefined while it has passed nothing that is in the broker. */
  startIn(place: StreamAddress): Position | undefined {
    if (this.#latestMs === undefined) return undefined;
    const [byTime, passed = ''] = [justBefore(this.#latestMs), this.#passed.get(nameOf(place))];
    return [passed, byTime].sort()[1];
  }
}
