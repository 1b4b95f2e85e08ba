import type { UserMap } from './guild-state.ts';
import { seededUserId, seededUserIndex } from './snowflakes.ts';

/**
 * A map over a range of seeded users, which are the users that the simulator generates from its seed. The map generates
 * each value on demand and stores only the changes, so a large guild needs little memory.
 */
export class SeededUserMap<V> implements UserMap<V> {
  readonly #first: number;
  readonly #count: number;
  readonly #make: (userIndex: number) => V;
  /** Values that differ from the generated ones. `undefined` marks a removed user. */
  readonly #changed = new Map<string, V | undefined>();
  #size: number;

  constructor(first: number, count: number, make: (userIndex: number) => V) {
    this.#first = first;
    this.#count = count;
    this.#make = make;
    this.#size = count;
  }

  get size(): number {
    return this.#size;
  }

  get(userId: string): V | undefined {
    if (this.#changed.has(userId)) return this.#changed.get(userId);
    const index = this.#seededIndex(userId);
    return index === undefined ? undefined : this.#make(index);
  }

  has(userId: string): boolean {
    if (this.#changed.has(userId)) return this.#changed.get(userId) !== undefined;
    return this.#seededIndex(userId) !== undefined;
  }

  set(userId: string, value: V): void {
    if (!this.has(userId)) this.#size++;
    this.#changed.set(userId, value);
  }

  delete(userId: string): void {
    if (this.has(userId)) this.#size--;
    if (this.#seededIndex(userId) === undefined) this.#changed.delete(userId);
    else this.#changed.set(userId, undefined);
  }

  *keys(): Iterable<string> {
    for (let index = this.#first; index < this.#first + this.#count; index++) {
      const id = seededUserId(index);
      if (!this.#changed.has(id) || this.#changed.get(id)) yield id;
    }
    for (const id of [...this.#changed.keys()]) if (this.#seededIndex(id) === undefined) yield id;
  }

  *values(): Iterable<V> {
    for (const id of this.keys()) {
      const value = this.get(id);
      if (value) yield value;
    }
  }

  #seededIndex(userId: string): number | undefined {
    const index = seededUserIndex(userId);
    return index !== undefined && index >= this.#first && index < this.#first + this.#count ? index : undefined;
  }
}
