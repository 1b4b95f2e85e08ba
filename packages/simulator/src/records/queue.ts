/** The array is copied to free its unused start only when more items than this have been removed. */
const COMPACT_AFTER_REMOVALS = 64;

/** A first-in, first-out queue that removes its oldest item in amortized constant time. */
export class Queue<T> {
  #items: (T | undefined)[] = [];
  #head = 0;

  get length(): number {
    return this.#items.length - this.#head;
  }

  at(index: number): T | undefined {
    return this.#items[this.#head + index];
  }

  /** Adds an item. If the queue is then longer than `maxLength`, it removes and returns the oldest item. */
  push(item: T, maxLength: number = Infinity): T | undefined {
    this.#items.push(item);
    return this.length > maxLength ? this.shift() : undefined;
  }

  shift(): T | undefined {
    if (this.length === 0) return undefined;
    const item = this.#items[this.#head];
    this.#items[this.#head] = undefined;
    this.#head++;
    if (this.#head > COMPACT_AFTER_REMOVALS && this.#head > this.length) {
      this.#items = this.#items.slice(this.#head);
      this.#head = 0;
    }
    return item;
  }

  toArray(from = 0): T[] {
    return this.#items.slice(this.#head + from) as T[];
  }

  clear(): void {
    this.#items = [];
    this.#head = 0;
  }
}
