import type { QueuedRequest } from './route-queue.ts';

/**
 * Keeps a list of the unfinished writes to each resource. Only the first write of a list may be sent, because requests
 * that are in flight together can reach Discord in any order.
 */
export class WriteOrder {
  readonly #writesByKey = new Map<string, QueuedRequest[]>();

  has(key: string): boolean {
    return this.#writesByKey.has(key);
  }

  /**
   * Appends a write, and returns the first write of its list. The new write must wait for the earlier writes. So each
   * earlier write with a lower priority gets the priority of the new write.
   */
  append(request: QueuedRequest, key: string): QueuedRequest {
    request.writeKey = key;
    const writes = this.#writesByKey.get(key);
    if (!writes) {
      this.#writesByKey.set(key, [request]);
      return request;
    }
    for (let index = writes.length - 1; index >= 0; index--) {
      const earlier = writes[index] as QueuedRequest;
      if (earlier.priority >= request.priority) break;
      earlier.priority = request.priority;
    }
    writes.push(request);
    return writes[0] as QueuedRequest;
  }

  /** Removes a write. If it was the first of its list, this returns the new first write. */
  remove(request: QueuedRequest): QueuedRequest | undefined {
    const key = request.writeKey;
    const writes = key === undefined ? undefined : this.#writesByKey.get(key);
    if (key === undefined || !writes) return undefined;
    request.writeKey = undefined;
    const index = writes.indexOf(request);
    writes.splice(index, 1);
    if (writes.length === 0) this.#writesByKey.delete(key);
    return index === 0 ? writes[0] : undefined;
  }
}
