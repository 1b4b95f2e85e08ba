import zlib from 'node:zlib';
import { FrameError } from './frame-error.ts';

export type Compression = 'zlib-stream' | 'zstd-stream' | 'none';

/** Above the GUILD_CREATE of the largest guild that Discord sends whole. */
export const MAX_PAYLOAD_BYTES: number = 64 * 1024 * 1024;

/** Gets the first `length` bytes of a buffer that is overwritten once it returns. */
export type OnPayload = (bytes: Buffer, length: number) => void;

/** Turns one connection's messages into payloads. */
export interface Decoder {
  /** Throws a FrameError. */
  push(message: Buffer): void;
  close(): void;
}

/**
 * The inside of a Node zlib stream. Its public interface is asynchronous, which costs several times the CPU and lets
 * a backlog outlive its connection.
 */
interface NativeStream extends zlib.Inflate {
  readonly _handle: { writeSync(flush: number, ...buffersAndRanges: (Buffer | number)[]): void };
  /** Output space left, then input left. */
  readonly _writeState: Uint32Array;
}

const ZLIB_SUFFIX = 0x0000ffff;
/** Decoding is synchronous, so all shards can share one buffer. */
const scratch = Buffer.allocUnsafeSlow(256 * 1024);

class StreamDecoder implements Decoder {
  readonly #stream: NativeStream;
  readonly #isZlib: boolean;
  readonly #onPayload: OnPayload;
  /** The start of a payload that is split over messages, or larger than the shared buffer. */
  #parts: Buffer[] = [];
  #partsLength = 0;
  /** The last four bytes received. Even the suffix can be split. */
  #tail = 0;

  constructor(isZlib: boolean, onPayload: OnPayload) {
    const create = isZlib
      ? zlib.createInflate
      : (Reflect.get(zlib, 'createZstdDecompress') as typeof zlib.createInflate);
    this.#stream = create({ chunkSize: zlib.constants.Z_MIN_CHUNK }).on('error', () => {}) as NativeStream;
    this.#isZlib = isZlib;
    this.#onPayload = onPayload;
  }

  push(message: Buffer): void {
    const stream = this.#stream;
    const flush = this.#isZlib ? zlib.constants.Z_SYNC_FLUSH : 0;
    let left = message.length;
    let length = 0;
    do {
      if (length > 0) this.#keep(length);
      const before = left;
      stream._handle.writeSync(flush, message, message.length - left, left, scratch, 0, scratch.length);
      length = scratch.length - (stream._writeState[0] as number);
      left = stream._writeState[1] as number;
      if (stream.destroyed || (length === 0 && left > 0 && left === before)) {
        throw new FrameError('the compressed stream is corrupt');
      }
    } while (left > 0 || length === scratch.length);

    for (let at = Math.max(0, message.length - 4); at < message.length; at++) {
      this.#tail = (this.#tail << 8) | (message[at] as number);
    }
    const isWhole = !this.#isZlib || this.#tail === ZLIB_SUFFIX;
    if (isWhole && this.#partsLength === 0) {
      if (length > 0) this.#onPayload(scratch, length);
      return;
    }
    if (length > 0) this.#keep(length);
    if (!isWhole) return;
    const payload = Buffer.concat(this.#parts);
    this.#parts = [];
    this.#partsLength = 0;
    this.#onPayload(payload, payload.length);
  }

  close(): void {
    this.#parts = [];
    this.#stream.close();
  }

  #keep(length: number): void {
    this.#partsLength += length;
    if (this.#partsLength > MAX_PAYLOAD_BYTES) throw new FrameError('a payload is larger than 64 MiB');
    this.#parts.push(Buffer.from(scratch.subarray(0, length)));
  }
}

export function createDecoder(compression: Compression, onPayload: OnPayload): Decoder {
  if (compression !== 'none') return new StreamDecoder(compression === 'zlib-stream', onPayload);
  return { push: (message) => onPayload(message, message.length), close: () => {} };
}
