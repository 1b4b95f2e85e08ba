import { Queue } from './queue.ts';

/** A map with a maximum size. When it is full, a new key removes the oldest key. */
export class RecentMap<V> extends Map<string, V> {
  readonly #order = new Queue<string>();
  readonly #maxLength: number;

  constructor(maxLength: number) {
    super();
    this.#maxLength = maxLength;
  }

  override set(key: string, value: V): this {
    if (!this.has(key)) {
      const droppedKey = this.#order.push(key, this.#maxLength);
      if (droppedKey !== undefined) this.delete(droppedKey);
    }
    return super.set(key, value);
  }
}
