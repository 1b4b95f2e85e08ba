import zlib from 'node:zlib';
import {
  corruptStream,
  type Decoder,
  type DecoderListener,
  reportFrameError,
  type StreamCompression,
} from './decoder.ts';
import { PayloadAssembler } from './payload-assembler.ts';
import { createDecompressor, flushModeOf } from './zlib-streams.ts';

/** The private members of a Node zlib stream that this decoder uses. */
interface StreamInternals extends zlib.Inflate {
  readonly _handle: {
    writeSync(
      flush: number,
      input: Buffer,
      inputOffset: number,
      inputLength: number,
      output: Buffer,
      outputOffset: number,
      outputLength: number,
    ): void;
  };
  /** Filled by `writeSync`. The two constants below are its indexes. */
  readonly _writeState: Uint32Array;
}

const OUTPUT_SPACE_LEFT = 0;
const INPUT_LEFT = 1;

export const SHARED_OUTPUT_BYTES: number = 256 * 1024;
/** Decoding is synchronous, so all shards can share one buffer. */
const sharedOutput = Buffer.allocUnsafeSlow(SHARED_OUTPUT_BYTES);

/**
 * The fast decoder. It decompresses each message before `push` returns. Node's public API for that is asynchronous and
 * costs much more CPU, so this class calls private members of Node's zlib streams. `selectDecoderMode` checks
 * that they work before it is used.
 */
export class SyncDecoder implements Decoder {
  readonly #stream: StreamInternals;
  readonly #flushMode: number;
  readonly #listener: DecoderListener;
  /** Used only for a payload that is split over messages, or is larger than the shared buffer. */
  readonly #assembler: PayloadAssembler;

  constructor(compression: StreamCompression, listener: DecoderListener) {
    // The stream's own output buffer is never used, so it is as small as possible.
    this.#stream = createDecompressor(compression, zlib.constants.Z_MIN_CHUNK) as StreamInternals;
    // An error destroys the stream at once, and `#decode` reports that. The `error` event comes later and is ignored.
    this.#stream.on('error', () => {});
    this.#flushMode = flushModeOf(compression);
    this.#listener = listener;
    this.#assembler = new PayloadAssembler(compression);
  }

  push(message: Buffer): void {
    try {
      this.#decode(message);
    } catch (error) {
      reportFrameError(this.#listener, error);
    }
  }

  afterDelivery(callback: () => void): void {
    callback();
  }

  close(): void {
    this.#assembler.clear();
    this.#stream.close();
  }

  #decode(message: Buffer): void {
    const stream = this.#stream;
    let inputLeft = message.length;
    let outputLength = 0;
    do {
      // The next write overwrites the shared buffer, so any output of the previous pass is copied first.
      this.#copyOutputToAssembler(outputLength);
      const inputBefore = inputLeft;
      const offset = message.length - inputLeft;
      stream._handle.writeSync(this.#flushMode, message, offset, inputLeft, sharedOutput, 0, SHARED_OUTPUT_BYTES);
      outputLength = SHARED_OUTPUT_BYTES - (stream._writeState[OUTPUT_SPACE_LEFT] as number);
      inputLeft = stream._writeState[INPUT_LEFT] as number;
      const isStuck = outputLength === 0 && inputLeft > 0 && inputLeft === inputBefore;
      if (stream.destroyed || isStuck) throw corruptStream({ cause: stream.errored });
    } while (inputLeft > 0 || outputLength === SHARED_OUTPUT_BYTES);

    const isComplete = this.#assembler.endsPayload(message);
    // The usual case: the whole payload is in the shared buffer, and is delivered without a copy.
    if (isComplete && this.#assembler.isEmpty) {
      if (outputLength > 0) this.#listener.onPayload(sharedOutput, outputLength);
      return;
    }
    this.#copyOutputToAssembler(outputLength);
    if (!isComplete) return;
    const payload = this.#assembler.take();
    this.#listener.onPayload(payload, payload.length);
  }

  #copyOutputToAssembler(length: number): void {
    if (length > 0) this.#assembler.add(Buffer.from(sharedOutput.subarray(0, length)));
  }
}
