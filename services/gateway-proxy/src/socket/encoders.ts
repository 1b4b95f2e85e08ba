// A bot may ask for a compressed stream: https://discord.com/developers/docs/events/gateway#transport-compression
// Both formats allow blocks that are stored as they are, and these encoders write only such blocks. Every library can
// read them, they cost almost no CPU, and they work on a Node without zstd. They save no bandwidth.

/** Turns one payload into one WebSocket message. An encoder has state, so each socket needs its own. */
export type Encoder = (json: string) => string | Buffer;

interface StreamFormat {
  /** Sent once, before the first block. */
  readonly streamHeader: Buffer;
  readonly maxBlockBytes: number;
  readonly blockHeader: (length: number) => Buffer;
  /** Sent after the last block of each payload. */
  readonly payloadEnd: Buffer;
}

/** https://www.rfc-editor.org/rfc/rfc1951#section-3.2.4 */
function storedDeflateHeader(length: number): Buffer {
  const header = Buffer.alloc(5);
  header.writeUInt16LE(length, 1);
  header.writeUInt16LE(length ^ 0xffff, 3);
  return header;
}

/** https://www.rfc-editor.org/rfc/rfc8878#section-3.1.1.2 */
function rawZstdHeader(length: number): Buffer {
  const header = Buffer.alloc(3);
  // The three lowest bits stay 0, which means "a raw block, and not the last one".
  header.writeUIntLE(length << 3, 0, 3);
  return header;
}

const FORMATS: ReadonlyMap<string, StreamFormat> = new Map([
  [
    'zlib-stream',
    {
      streamHeader: Buffer.from('7801', 'hex'),
      maxBlockBytes: 0xffff,
      blockHeader: storedDeflateHeader,
      // An empty block ends with 00 00 ff ff, which is how libraries find the end of a payload.
      payloadEnd: storedDeflateHeader(0),
    },
  ],
  [
    'zstd-stream',
    {
      // The magic number, a frame with no content size, and a window of 128 KiB.
      streamHeader: Buffer.from('28b52ffd0038', 'hex'),
      maxBlockBytes: 128 * 1024,
      blockHeader: rawZstdHeader,
      payloadEnd: Buffer.alloc(0),
    },
  ],
]);

/** `compression` is the `compress` parameter of the URL. Returns undefined if Discord has no such compression. */
export function createEncoder(compression: string | null): Encoder | undefined {
  if (!compression) return (json) => json;
  const format = FORMATS.get(compression);
  if (!format) return undefined;
  let hasStarted = false;
  return (json) => {
    const bytes = Buffer.from(json);
    const parts = hasStarted ? [] : [format.streamHeader];
    hasStarted = true;
    for (let start = 0; start < bytes.length; start += format.maxBlockBytes) {
      const block = bytes.subarray(start, start + format.maxBlockBytes);
      parts.push(format.blockHeader(block.length), block);
    }
    parts.push(format.payloadEnd);
    return Buffer.concat(parts);
  };
}
