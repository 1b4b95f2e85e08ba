/** Bounds the requests that are open at once, and the bytes of their bodies. */
export class Room {
  readonly maxBodyBytes: number;
  readonly #maxRequests: number;
  readonly #maxBytes: number;
  #requests = 0;
  #bytes = 0;

  constructor(maxQueue: number, maxBodyBytes: number) {
    this.maxBodyBytes = maxBodyBytes;
    this.#maxRequests = maxQueue * 10;
    this.#maxBytes = maxBodyBytes * 4;
  }

  tryEnter(): boolean {
    if (this.#requests >= this.#maxRequests) return false;
    this.#requests++;
    return true;
  }

  tryTake(bytes: number): boolean {
    if (this.#bytes + bytes > this.#maxBytes) return false;
    this.#bytes += bytes;
    return true;
  }

  leave(bytes: number): void {
    this.#requests--;
    this.#bytes -= bytes;
  }
}
