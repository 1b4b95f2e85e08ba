import { MAX_PAYLOAD_BYTES, type StreamCompression } from './decoder.ts';
import { FrameError } from './frame-error.ts';

/** With zlib-stream, a payload may span several messages, and ends with these four bytes. */
const ZLIB_SUFFIX = 0x0000ffff;
const ZLIB_SUFFIX_BYTES = 4;

/** Collects the decompressed parts of one payload within the size limit, and finds its end. Both decoders use it. */
export class PayloadAssembler {
  readonly #isZlib: boolean;
  #parts: Buffer[] = [];
  #length = 0;
  /**
   * The last four compressed bytes, as one 32-bit number. They are kept because the suffix itself can be split over
   * messages.
   */
  #tail = 0;

  constructor(compression: StreamCompression) {
    this.#isZlib = compression === 'zlib-stream';
  }

  get isEmpty(): boolean {
    return this.#length === 0;
  }

  /** Whether this compressed message completes a payload. Call it once for every message, in order. */
  endsPayload(message: Buffer): boolean {
    // With zstd-stream, each message is exactly one payload.
    if (!this.#isZlib) return true;
    for (let offset = Math.max(0, message.length - ZLIB_SUFFIX_BYTES); offset < message.length; offset++) {
      this.#tail = (this.#tail << 8) | (message[offset] as number);
    }
    return this.#tail === ZLIB_SUFFIX;
  }

  /** Keeps the buffer without copying it. Throws a FrameError if the payload becomes too large. */
  add(part: Buffer): void {
    this.#length += part.length;
    if (this.#length > MAX_PAYLOAD_BYTES) throw new FrameError('a payload is larger than 64 MiB');
    this.#parts.push(part);
  }

  /** Returns the payload, and starts the next one. */
  take(): Buffer {
    const payload = Buffer.concat(this.#parts);
    this.clear();
    return payload;
  }

  clear(): void {
    this.#parts = [];
    this.#length = 0;
  }
}
