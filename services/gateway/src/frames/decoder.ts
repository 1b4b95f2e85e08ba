import { FrameError } from './frame-error.ts';

/** https://discord.com/developers/docs/events/gateway#transport-compression */
export type StreamCompression = 'zlib-stream' | 'zstd-stream';
export type Compression = StreamCompression | 'none';

/** Larger than the GUILD_CREATE of the largest guild that Discord sends with all its members. */
export const MAX_PAYLOAD_BYTES: number = 64 * 1024 * 1024;

export interface DecoderListener {
  /** The payload is the first `length` bytes. The buffer may be overwritten once this returns. */
  onPayload(bytes: Buffer, length: number): void;
  /** The data cannot be decoded, or `onPayload` threw a FrameError. The listener must close the decoder. */
  onError(error: FrameError): void;
  /** While `isFull` is true, too many messages wait in the decoder, and the listener must stop reading its socket. */
  onBacklog(isFull: boolean): void;
}

/** Turns the WebSocket messages of one connection into JSON payloads, in order. `createDecoder` makes one. */
export interface Decoder {
  push(message: Buffer): void;
  /** Calls back once every message pushed so far has been delivered. It never calls back if `close` comes first. */
  afterDelivery(callback: () => void): void;
  /** Drops the messages that still wait. Nothing is delivered after this. */
  close(): void;
}

/** Passes a FrameError to the listener. Any other error is a bug, and is thrown again. */
export function reportFrameError(listener: DecoderListener, error: unknown): void {
  if (!(error instanceof FrameError)) throw error;
  listener.onError(error);
}

export const corruptStream = (options?: ErrorOptions): FrameError =>
  new FrameError('the compressed stream is corrupt', options);
