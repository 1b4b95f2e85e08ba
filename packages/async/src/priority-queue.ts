interface Entry<Item> {
  readonly item: Item;
  readonly priority: number;
  /** Among entries of equal priority, the lowest order comes first. */
  readonly order: number;
  /** Where the entry is in the heap. */
  index: number;
}

const comesFirst = <Item>(a: Entry<Item>, b: Entry<Item>): boolean =>
  a.priority === b.priority ? a.order < b.order : a.priority > b.priority;

/**
 * A binary heap of distinct items, from which any item can be removed. The highest priority comes first. Among equal
 * priorities the lowest `order` comes first, which by default is the item that was added first.
 */
export class PriorityQueue<Item> {
  readonly #heap: Entry<Item>[] = [];
  readonly #entries = new Map<Item, Entry<Item>>();
  #nextOrder = 0;

  get size(): number {
    return this.#heap.length;
  }

  get first(): Item | undefined {
    return this.#heap[0]?.item;
  }

  /** All items, in no particular order. */
  items(): Item[] {
    return [...this.#entries.keys()];
  }

  /** Adds an item, or changes its priority. If the item already has this priority, nothing changes. */
  add(item: Item, priority: number, order: number = this.#nextOrder++): void {
    if (this.#entries.get(item)?.priority === priority) return;
    this.delete(item);
    const entry = { item, priority, order, index: this.#heap.length };
    this.#entries.set(item, entry);
    this.#heap.push(entry);
    this.#restoreHeap(entry);
  }

  delete(item: Item): boolean {
    const entry = this.#entries.get(item);
    if (!entry) return false;
    this.#entries.delete(item);
    // The last entry of the heap fills the gap.
    const last = this.#heap.pop();
    if (last && last !== entry) {
      last.index = entry.index;
      this.#heap[last.index] = last;
      this.#restoreHeap(last);
    }
    return true;
  }

  /** Moves the entry up or down until it is in order with its parent and children. */
  #restoreHeap(entry: Entry<Item>): void {
    const heap = this.#heap;
    for (;;) {
      // The children of index i are at 2i + 1 and 2i + 2.
      const parent = entry.index > 0 ? heap[(entry.index - 1) >> 1] : undefined;
      const left = heap[entry.index * 2 + 1];
      const right = heap[entry.index * 2 + 2];
      const child = left && right && comesFirst(right, left) ? right : left;
      let other: Entry<Item>;
      if (parent && comesFirst(entry, parent)) other = parent;
      else if (child && comesFirst(child, entry)) other = child;
      else return;
      [entry.index, other.index] = [other.index, entry.index];
      heap[entry.index] = entry;
      heap[other.index] = other;
    }
  }
}
