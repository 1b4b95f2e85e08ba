import type { Log } from '@shardyard/protocol';
import type { DecoderMode } from './create-decoder.ts';
import type { Compression, StreamCompression } from './decoder.ts';
import { SHARED_OUTPUT_BYTES, SyncDecoder } from './sync-decoder.ts';
import { compressFirstMessage } from './zlib-streams.ts';

/** Neither zlib nor zstd accepts these bytes as the next message of a stream. */
const CORRUPT_MESSAGE = Buffer.from('ffffffffffffffff0000ffff', 'hex');

/** Throws unless `SyncDecoder` decodes a known sample exactly, and then notices a corrupt message. */
function checkSyncDecoder(compression: StreamCompression): void {
  // The sample is larger than the output buffer, so it also checks that the stream continues from call to call.
  const sample = Buffer.alloc(SHARED_OUTPUT_BYTES + 1_000, '{"op":11,"d":"é"}');
  const payloads: Buffer[] = [];
  const errors: Error[] = [];
  const decoder = new SyncDecoder(compression, {
    onPayload: (bytes, length) => payloads.push(Buffer.from(bytes.subarray(0, length))),
    onError: (error) => errors.push(error),
    onBacklog: () => {},
  });
  try {
    decoder.push(compressFirstMessage(compression, sample));
    if (errors.length > 0 || payloads.length !== 1 || !payloads[0]?.equals(sample)) {
      throw new Error('The sample was not decoded correctly.', { cause: errors[0] });
    }
    decoder.push(CORRUPT_MESSAGE);
    if (errors.length === 0) throw new Error('A corrupt message was not noticed.');
  } finally {
    decoder.close();
  }
}

/**
 * Chooses the decoder, once at start-up. `SyncDecoder` depends on private members of Node, which any release may
 * change. If it fails a check on a known sample, this logs a warning and chooses the fallback.
 */
export function selectDecoderMode(compression: Compression, log: Pick<Log, 'warn'>): DecoderMode {
  if (compression === 'none') return 'sync';
  try {
    checkSyncDecoder(compression);
    return 'sync';
  } catch (error) {
    log.warn(
      { err: error, compression, node: process.version },
      'Fast decompression does not work on this version of Node, so the gateway uses a fallback that takes more CPU. ' +
        'Upgrade Shardyard, or set GATEWAY_COMPRESSION=none.',
    );
    return 'async';
  }
}
