import zlib from 'node:zlib';
import type { StreamCompression } from '../src/frames/decoder.ts';

const createZstd: typeof zlib.createDeflate | undefined = Reflect.get(zlib, 'createZstdCompress');
const ZSTD_E_FLUSH = 1;

export const hasZstd: boolean = createZstd !== undefined;

/** Compresses the payloads as Discord does: in one stream, with one message for each payload. */
export async function compress(compression: StreamCompression, payloads: readonly (string | Buffer)[]) {
  const isZlib = compression === 'zlib-stream';
  const stream = isZlib ? zlib.createDeflate({ level: 1 }) : (createZstd?.() as zlib.Deflate);
  const parts: Buffer[] = [];
  const messages: Buffer[] = [];
  stream.on('data', (part) => parts.push(part));
  for (const payload of payloads) {
    stream.write(payload);
    await new Promise<void>((resolve) => stream.flush(isZlib ? zlib.constants.Z_SYNC_FLUSH : ZSTD_E_FLUSH, resolve));
    messages.push(Buffer.concat(parts.splice(0)));
  }
  return messages;
}
