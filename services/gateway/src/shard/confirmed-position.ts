import type { Clock } from '@shardyard/async';

/** For this long, events that Redis loses can still be replayed. It is well above the time that a failover takes. */
export const CONFIRM_AFTER_MS = 120_000;

/**
 * The position that heartbeats may confirm. Discord may drop the events that a heartbeat confirms, and Redis can lose
 * writes that it has acknowledged. So a position counts only if Redis still has it CONFIRM_AFTER_MS later.
 */
export class ConfirmedPosition {
  value = 0;
  readonly #clock: Clock;
  /** Oldest first. */
  #waiting: { readonly position: number; readonly storedAt: number }[] = [];

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  /** Called when every partition has just proved that it has all events up to this position. */
  markStored(position: number): void {
    const now = this.#clock.now();
    const isOld = ({ storedAt }: { storedAt: number }): boolean => now - storedAt >= CONFIRM_AFTER_MS;
    this.value = this.#waiting.findLast(isOld)?.position ?? this.value;
    this.#waiting = [...this.#waiting.filter((each) => !isOld(each)), { position, storedAt: now }];
  }

  /** Called when Redis may have lost recent writes. */
  forgetRecent(): void {
    this.#waiting = [];
  }
}
