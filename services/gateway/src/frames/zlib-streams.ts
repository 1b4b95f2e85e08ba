// Gives zlib and zstd one interface. The zstd functions are looked up by name, because Node 20 and its types lack them.
import zlib from 'node:zlib';
import type { StreamCompression } from './decoder.ts';

const ZSTD_E_CONTINUE = 0;
const ZSTD_E_FLUSH = 1;

/** The flush mode in which a decompressor gives all the output that its input allows, and keeps its context. */
export const flushModeOf = (compression: StreamCompression): number =>
  compression === 'zlib-stream' ? zlib.constants.Z_SYNC_FLUSH : ZSTD_E_CONTINUE;

export function createDecompressor(compression: StreamCompression, chunkSize: number): zlib.Inflate {
  const create: typeof zlib.createInflate =
    compression === 'zlib-stream' ? zlib.createInflate : Reflect.get(zlib, 'createZstdDecompress');
  return create({ chunkSize, flush: flushModeOf(compression) });
}

/** Compresses a payload as Discord does for the first message of a connection: flushed, with the stream left open. */
export function compressFirstMessage(compression: StreamCompression, payload: Buffer): Buffer {
  if (compression === 'zlib-stream') return zlib.deflateSync(payload, { finishFlush: zlib.constants.Z_SYNC_FLUSH });
  const compressZstd: typeof zlib.deflateSync = Reflect.get(zlib, 'zstdCompressSync');
  return compressZstd(payload, { finishFlush: ZSTD_E_FLUSH });
}
