export interface CapacitySize {
  /** The requests that may be open in total, as a multiple of REST_MAX_QUEUE. */
  readonly queues: number;
  /** The bytes that all open bodies may have in total, as a multiple of REST_MAX_BODY_MB. */
  readonly bodies: number;
}

/** Interactions have their own capacity, so that a backlog of other requests cannot block them. */
export interface Capacities {
  readonly interactions: Capacity;
  readonly others: Capacity;
}

const DEFAULT_SIZE: CapacitySize = { queues: 10, bodies: 4 };

/** Limits the proxy's memory: how many requests are open at once, and how many bytes their bodies have. */
export class Capacity {
  /** The limit for a single body. */
  readonly maxBodyBytes: number;
  readonly #maxRequests: number;
  readonly #maxTotalBytes: number;
  #requests = 0;
  #totalBytes = 0;

  constructor(maxQueue: number, maxBodyBytes: number, { queues, bodies }: CapacitySize = DEFAULT_SIZE) {
    this.maxBodyBytes = maxBodyBytes;
    this.#maxRequests = maxQueue * queues;
    this.#maxTotalBytes = maxBodyBytes * bodies;
  }

  tryReserveRequest(): boolean {
    if (this.#requests >= this.#maxRequests) return false;
    this.#requests++;
    return true;
  }

  tryReserveBytes(bytes: number): boolean {
    if (this.#totalBytes + bytes > this.#maxTotalBytes) return false;
    this.#totalBytes += bytes;
    return true;
  }

  /** Releases one request and the bytes that were reserved for it. */
  release(bytes: number): void {
    this.#requests--;
    this.#totalBytes -= bytes;
  }
}
