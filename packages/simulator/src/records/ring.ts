/** A first-in, first-out queue that removes its oldest item in amortized constant time. */
export class Ring<T> {
  #items: (T | undefined)[] = [];
  #head = 0;

  get length(): number {
    return this.#items.length - this.#head;
  }

  at(index: number): T | undefined {
    return this.#items[this.#head + index];
  }

  /** Adds an item. If the queue is then longer than `maxLength`, it removes and returns the oldest item. */
  push(item: T, bound: number = Infinity): T | undefined {
    this.#items.push(item);
    return this.length > bound ? this.shift() : undefined;
  }

  shift(): T | undefined {
    if (this.length === 0) return undefined;
    const item = this.#items[this.#head];
    this.#items[this.#head++] = undefined;
    if (this.#head > 64 && this.#head > this.length) {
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

/** A map with a maximum size. When it is full, a new key removes the oldest key. */
export class RecentMap<V> extends Map<string, V> {
  readonly #order = new Ring<string>();
  readonly #bound: number;

  constructor(bound: number) {
    super();
    this.#bound = bound;
  }

  override set(key: string, value: V): this {
    const oldest = this.has(key) ? undefined : this.#order.push(key, this.#bound);
    if (oldest !== undefined) this.delete(oldest);
    return super.set(key, value);
  }
}

/** Counts events in a sliding time window. */
export class SlidingCount {
  readonly #times = new Ring<number>();

  add(now: number, windowMs: number): number {
    this.#times.push(now);
    return this.count(now, windowMs);
  }

  count(now: number, windowMs: number): number {
    while ((this.#times.at(0) ?? Infinity) <= now - windowMs) this.#times.shift();
    return this.#times.length;
  }
}
