/** The requests that may be open in total, as a multiple of REST_MAX_QUEUE. */
const MAX_FULL_QUEUES = 10;
/** The bytes that all open bodies may have in total, as a multiple of REST_MAX_BODY_MB. */
const MAX_FULL_BODIES = 4;

/** Limits the proxy's memory: how many requests are open at once, and how many bytes their bodies have. */
export class Capacity {
  /** The limit for a single body. */
  readonly maxBodyBytes: number;
  readonly #maxRequests: number;
  readonly #maxTotalBytes: number;
  #requests = 0;
  #totalBytes = 0;

  constructor(maxQueue: number, maxBodyBytes: number) {
    this.maxBodyBytes = maxBodyBytes;
    this.#maxRequests = maxQueue * MAX_FULL_QUEUES;
    this.#maxTotalBytes = maxBodyBytes * MAX_FULL_BODIES;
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
