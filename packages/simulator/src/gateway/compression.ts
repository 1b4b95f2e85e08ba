import zlib from 'node:zlib';

export interface Compressor {
  /** Compresses one payload and flushes it. The compression context is kept for the next payload. */
  compress(payload: string): Buffer;
  close(): void;
}

/**
 * The private members of a Node zlib stream. They are used because the public interface is asynchronous and several
 * times slower.
 */
interface NativeStream {
  _handle: { writeSync(flush: number, ...buffersAndRanges: (Buffer | number)[]): void };
  /** After a write, index 0 has the unused output bytes and index 1 has the unread input bytes. */
  _writeState: Uint32Array;
  close(): void;
}

const createZstd = (zlib as { createZstdCompress?: () => unknown }).createZstdCompress;
const ZSTD_FLUSH = 1;
const outputBuffer = Buffer.allocUnsafe(256 * 1024);

export const zstdAvailable: boolean = createZstd !== undefined;

/**
 * Creates the compressor for one connection's transport compression.
 * @see https://discord.com/developers/docs/events/gateway#transport-compression
 */
export function createCompressor(scheme: 'zlib-stream' | 'zstd-stream', level: number): Compressor {
  const zstd = scheme === 'zstd-stream';
  const stream = (zstd ? createZstd?.() : zlib.createDeflate({ level })) as NativeStream;
  const flush = zstd ? ZSTD_FLUSH : zlib.constants.Z_SYNC_FLUSH;
  return {
    compress(payload) {
      const input = Buffer.from(payload);
      const chunks: Buffer[] = [];
      let inputLeft = input.length;
      let outputLeft = 0;
      // A full output buffer means that the stream may have more output, even after it has read all the input.
      while (inputLeft > 0 || outputLeft === 0) {
        stream._handle.writeSync(
          flush,
          input,
          input.length - inputLeft,
          inputLeft,
          outputBuffer,
          0,
          outputBuffer.length,
        );
        outputLeft = stream._writeState[0] ?? 0;
        inputLeft = stream._writeState[1] ?? 0;
        chunks.push(Buffer.from(outputBuffer.subarray(0, outputBuffer.length - outputLeft)));
      }
      return chunks.length === 1 && chunks[0] ? chunks[0] : Buffer.concat(chunks);
    },
    close: () => stream.close(),
  };
}
