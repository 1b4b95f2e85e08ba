import { AsyncDecoder } from './async-decoder.ts';
import { type Compression, type Decoder, type DecoderListener, reportFrameError } from './decoder.ts';
import { SyncDecoder } from './sync-decoder.ts';

/** Which class decompresses: `SyncDecoder` or its fallback `AsyncDecoder`. `selectDecoderMode` chooses. */
export type DecoderMode = 'sync' | 'async';

/** Without compression, each message is one payload. The WebSocket itself limits its size. */
function createUncompressedDecoder(listener: DecoderListener): Decoder {
  return {
    push(message) {
      try {
        listener.onPayload(message, message.length);
      } catch (error) {
        reportFrameError(listener, error);
      }
    },
    afterDelivery: (callback) => callback(),
    close: () => {},
  };
}

/** Each connection needs a new decoder, because Discord starts a new compressed stream on each. */
export function createDecoder(compression: Compression, mode: DecoderMode, listener: DecoderListener): Decoder {
  if (compression === 'none') return createUncompressedDecoder(listener);
  return mode === 'sync' ? new SyncDecoder(compression, listener) : new AsyncDecoder(compression, listener);
}
