import zlib from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { type Compression, createDecoder, MAX_PAYLOAD_BYTES } from '../src/frames/decoder.ts';
import { FrameError } from '../src/frames/frame-error.ts';

const createZstd: typeof zlib.createDeflate | undefined = Reflect.get(zlib, 'createZstdCompress');

/** One message for each payload, through Node's public interface. */
async function compress(compression: Compression, payloads: readonly (string | Buffer)[]) {
  const isZlib = compression === 'zlib-stream';
  const stream = isZlib ? zlib.createDeflate({ level: 1 }) : (createZstd?.() as zlib.Deflate);
  const parts: Buffer[] = [];
  const messages: Buffer[] = [];
  stream.on('data', (part) => parts.push(part));
  for (const payload of payloads) {
    stream.write(payload);
    await new Promise<void>((resolve) => stream.flush(isZlib ? zlib.constants.Z_SYNC_FLUSH : 1, resolve));
    messages.push(Buffer.concat(parts.splice(0)));
  }
  return messages;
}

function decode(compression: Compression, messages: readonly Buffer[]) {
  const payloads: string[] = [];
  const decoder = createDecoder(compression, (bytes, length) => payloads.push(bytes.toString('utf8', 0, length)));
  for (const message of messages) decoder.push(message);
  decoder.close();
  return payloads;
}

const SHARED_BUFFER = 256 * 1024;
const LARGE = ['hello', 'x'.repeat(SHARED_BUFFER), 'é😀'.repeat(200_000), 'y'.repeat(SHARED_BUFFER - 1), 'bye'];

test('reads a zlib stream that is split anywhere, also inside its suffix', async () => {
  const split = fc.array(fc.oneof(fc.integer({ min: 1, max: 3 }), fc.integer({ min: 1, max: 60 })), { maxLength: 4 });
  const sends = fc.array(fc.tuple(fc.string({ minLength: 1, unit: 'grapheme' }), split), { minLength: 1 });
  const property = fc.asyncProperty(sends, async (list) => {
    const payloads = list.map(([payload]) => payload);
    const messages = (await compress('zlib-stream', payloads)).flatMap((message, index) => {
      const cuts = (list[index]?.[1] ?? [])
        .map((fromEnd) => Math.max(0, message.length - fromEnd))
        .sort((a, b) => a - b);
      return [0, ...cuts].map((start, at) => message.subarray(start, cuts[at]));
    });
    expect(decode('zlib-stream', messages)).toEqual(payloads);
  });
  await fc.assert(property, { seed: 6, numRuns: 150 });
});

test.for(['zlib-stream', 'zstd-stream'] as const)('%s', async (compression, { skip }) => {
  skip(compression === 'zstd-stream' && !createZstd, 'This Node has no zstd.');
  const decoded = decode(compression, await compress(compression, LARGE));
  expect(decoded.map((text, index) => text === LARGE[index])).toEqual(LARGE.map(() => true));
  const [first = Buffer.alloc(0)] = await compress(compression, ['hello']);
  expect(() => decode(compression, [first, Buffer.from('ffffffffffffffff0000ffff', 'hex')])).toThrow(FrameError);
  const bomb = await compress(compression, [Buffer.alloc(MAX_PAYLOAD_BYTES + 1)]);
  expect(() => decode(compression, bomb)).toThrow('larger than 64 MiB');
});
