import zlib from 'node:zlib';
import {
  corruptStream,
  type Decoder,
  type DecoderListener,
  reportFrameError,
  type StreamCompression,
} from './decoder.ts';
import { PayloadAssembler } from './payload-assembler.ts';
import { createDecompressor } from './zlib-streams.ts';

/** About the size of one read from a socket. When this many bytes wait, the listener is told to stop reading. */
const MAX_BACKLOG_BYTES = 64 * 1024;
/** Tiny messages take far more memory than their bytes, so their number is limited too. */
const MAX_BACKLOG_MESSAGES = 1_000;

/**
 * The fallback for `SyncDecoder`. It uses only Node's public zlib API, which decompresses in the thread pool. It gives
 * the stream one message at a time, so it knows which output belongs to which message.
 */
export class AsyncDecoder implements Decoder {
  readonly #stream: zlib.Inflate;
  readonly #listener: DecoderListener;
  readonly #assembler: PayloadAssembler;
  /** The messages that are not delivered yet, oldest first. The stream is working on the first one. */
  #backlog: Buffer[] = [];
  #backlogBytes = 0;
  #isBacklogFull = false;
  #bytesWritten = 0;
  #deliveryCallbacks: (() => void)[] = [];
  #isClosed = false;

  constructor(compression: StreamCompression, listener: DecoderListener) {
    this.#listener = listener;
    this.#assembler = new PayloadAssembler(compression);
    this.#stream = createDecompressor(compression, zlib.constants.Z_DEFAULT_CHUNK)
      .on('data', (part: Buffer) => this.#runUnlessClosed(() => this.#assembler.add(part)))
      .on('error', (cause) => this.#runUnlessClosed(() => listener.onError(corruptStream({ cause }))));
  }

  push(message: Buffer): void {
    if (this.#isClosed) return;
    this.#backlog.push(message);
    this.#backlogBytes += message.length;
    if (this.#backlog.length === 1) this.#write(message);
    if (this.#backlogBytes >= MAX_BACKLOG_BYTES || this.#backlog.length >= MAX_BACKLOG_MESSAGES) {
      this.#setBacklogFull(true);
    }
  }

  afterDelivery(callback: () => void): void {
    if (this.#backlog.length === 0) callback();
    else this.#deliveryCallbacks.push(callback);
  }

  close(): void {
    this.#isClosed = true;
    this.#backlog = [];
    this.#deliveryCallbacks = [];
    this.#assembler.clear();
    this.#stream.destroy();
  }

  #write(message: Buffer): void {
    this.#bytesWritten += message.length;
    this.#stream.write(message, (error) => {
      // A failed write also raises the stream's `error` event, which reports it.
      if (error) return;
      // `read` passes any output that the stream still buffers to the `data` listener.
      let output = this.#stream.read();
      while (output !== null) output = this.#stream.read();
      this.#runUnlessClosed(() => this.#deliver(message));
      this.#runUnlessClosed(() => this.#advance(message));
    });
  }

  #deliver(message: Buffer): void {
    // Discord never ends the compressed stream, so an ended stream is corrupt. Node raises no error then, but ignores
    // further input. So the only sign is that the stream took fewer bytes than we wrote.
    if (this.#stream.bytesWritten < this.#bytesWritten) throw corruptStream();
    if (!this.#assembler.endsPayload(message) || this.#assembler.isEmpty) return;
    const payload = this.#assembler.take();
    this.#listener.onPayload(payload, payload.length);
  }

  /** Removes the delivered message from the backlog, and starts on the next one. */
  #advance(delivered: Buffer): void {
    this.#backlog.shift();
    this.#backlogBytes -= delivered.length;
    const [next] = this.#backlog;
    if (next) {
      this.#write(next);
      return;
    }
    this.#setBacklogFull(false);
    for (const callback of this.#deliveryCallbacks.splice(0)) callback();
  }

  #setBacklogFull(isFull: boolean): void {
    if (isFull === this.#isBacklogFull) return;
    this.#isBacklogFull = isFull;
    this.#listener.onBacklog(isFull);
  }

  /** The stream can still call back after `close`, and the listener can call `close` during any step. */
  #runUnlessClosed(step: () => void): void {
    if (this.#isClosed) return;
    try {
      step();
    } catch (error) {
      reportFrameError(this.#listener, error);
    }
  }
}
