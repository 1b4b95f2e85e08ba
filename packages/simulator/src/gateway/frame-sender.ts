import type { Duplex } from 'node:stream';
import { deflateSync } from 'node:zlib';
import type { WebSocket } from 'ws';
import type { Settings } from '../options.ts';
import type { Random } from '../random.ts';
import type { Compressor } from './compression.ts';

const CONGESTED_BYTES = 2 ** 20;
const MIN_LENGTH_TO_COMPRESS = 4096;

/**
 * The sending half of one connection. It builds frames, compresses them, and batches the socket writes of one event
 * loop iteration.
 */
export class FrameSender {
  /** Set by Identify's `compress: true`. Each large payload is then compressed separately. */
  compressEachPayload = false;
  /** While this is true, payloads are dropped instead of sent. */
  silent = false;
  readonly #webSocket: WebSocket;
  readonly #socket: Duplex;
  readonly #settings: Settings;
  readonly #random: Random;
  readonly #compressor: Compressor | undefined;
  readonly #splitFrames: boolean;
  #corked = false;

  constructor(webSocket: WebSocket, socket: Duplex, settings: Settings, random: Random, codec?: Codec) {
    this.#webSocket = webSocket;
    this.#socket = socket;
    this.#settings = settings;
    this.#random = random;
    this.#compressor = codec?.compressor;
    this.#splitFrames = settings.splitFrames && codec?.scheme === 'zlib-stream';
    webSocket.once('close', () => codec?.compressor.close());
  }

  get open(): boolean {
    return this.#webSocket.readyState === this.#webSocket.OPEN;
  }

  get congested(): boolean {
    return this.open && this.#socket.writableLength > CONGESTED_BYTES;
  }

  /** Sends one gateway payload, with its keys in the order that the `keyOrder` setting asks for. */
  send(op: number, json: string, event: string | null = null, seq: number | null = null): void {
    const t = event === null ? 'null' : `"${event}"`;
    const { keyOrder } = this.#settings;
    if (keyOrder === 'discord') this.sendText(`{"t":${t},"s":${seq},"op":${op},"d":${json}}`);
    else if (keyOrder === 'data-first') this.sendText(`{"d":${json},"op":${op},"s":${seq},"t":${t}}`);
    else {
      const whitespace = (): string => this.#random.pick(['', '', ' ', '\n\t']) ?? '';
      const fields = Object.entries({ t, s: seq, op, d: json }).map(([key, value]) => ({
        rank: this.#random.next(),
        text: `${whitespace()}"${key}"${whitespace()}:${whitespace()}${value}${whitespace()}`,
      }));
      fields.sort((a, b) => a.rank - b.rank);
      this.sendText(`{${fields.map(({ text }) => text).join(',')}}`);
    }
  }

  /** Sends any text as one payload, compressed as the connection asked. */
  sendText(text: string): void {
    if (!this.open || this.silent) return;
    if (!this.#compressor) {
      this.sendBytes(this.compressEachPayload && text.length >= MIN_LENGTH_TO_COMPRESS ? deflateSync(text) : text);
      return;
    }
    let bytes = this.#compressor.compress(text);
    while (this.#splitFrames && bytes.length > 1 && this.#random.chance(0.6)) {
      // A tail of at most 3 bytes splits the 4-byte zlib suffix. Each part keeps at least one byte.
      const maxTailBytes = this.#random.chance(0.3) ? 3 : Infinity;
      const tailBytes = 1 + this.#random.below(Math.min(bytes.length - 1, maxTailBytes));
      this.sendBytes(bytes.subarray(0, -tailBytes));
      bytes = bytes.subarray(-tailBytes);
    }
    this.sendBytes(bytes);
  }

  sendBytes(message: Buffer | string): void {
    if (!this.#corked) {
      this.#corked = true;
      this.#socket.cork();
      process.nextTick(() => {
        this.#corked = false;
        this.#socket.uncork();
      });
    }
    this.#webSocket.send(message);
    if (this.#socket.writableLength > this.#settings.socketBufferBytes) this.cut();
  }

  /** Keeps output in memory until the returned function is called. */
  hold(): () => void {
    this.#socket.cork();
    return () => this.#socket.uncork();
  }

  close(code: number, reason: string): void {
    this.#webSocket.close(code, reason);
  }

  cut(): void {
    this.#webSocket.terminate();
  }
}

export interface Codec {
  readonly scheme: string;
  readonly compressor: Compressor;
}
