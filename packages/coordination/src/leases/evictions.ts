import type { Liveness } from './liveness.ts';

/** Most evicted members are really dead and never come back, so only the latest ones are remembered. */
const MAX_REMEMBERED = 1_000;

/**
 * Chooses the dead members that a pool removes before their leases expire. A member that joins again without a
 * subscription is alive after all, perhaps because Redis has too many clients. It is left alone until it has subscribed.
 */
export class Evictions {
  readonly #liveness: Liveness;
  readonly #evictedIds = new Set<string>();

  constructor(liveness: Liveness) {
    this.#liveness = liveness;
  }

  choose(memberIds: readonly string[]): string[] {
    for (const id of memberIds) if (this.#liveness.isConnected(id)) this.#evictedIds.delete(id);
    return memberIds.filter((id) => this.#liveness.isDead(id) && !this.#evictedIds.has(id));
  }

  /** Call this when Redis has removed the members. */
  confirm(ids: readonly string[]): void {
    for (const id of ids) this.#evictedIds.add(id);
    for (const oldest of this.#evictedIds) {
      if (this.#evictedIds.size <= MAX_REMEMBERED) break;
      this.#evictedIds.delete(oldest);
    }
  }
}
