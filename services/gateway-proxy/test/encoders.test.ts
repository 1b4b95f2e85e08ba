import { once } from 'node:events';
import type { Transform } from 'node:stream';
import * as zlib from 'node:zlib';
import { Decompress } from 'fzstd';
import { expect, test } from 'vitest';
import { createEncoder, type Encoder } from '../src/socket/encoders.ts';

/** The sizes lie around the block limits of both formats. The last payload has characters that span two blocks. */
const PAYLOADS = [
  ...[40, 1, 65_534, 65_535, 65_536, 131_070, 131_071, 131_072, 131_073, 262_144].map((size) => 'x'.repeat(size)),
  'é😀'.repeat(500_000),
  '{"op":11}',
];

const encodeAll = (compression: string) => PAYLOADS.map(createEncoder(compression) as Encoder) as Buffer[];

/** Libraries need each message to give its whole payload at once, without waiting for the next message. */
async function expectEachToDecode(compression: string, decoder: Transform): Promise<void> {
  const parts: Buffer[] = [];
  decoder.on('data', (part) => parts.push(part));
  for (const [index, message] of encodeAll(compression).entries()) {
    await Promise.race([new Promise((resolve) => decoder.write(message, resolve)), once(decoder, 'close')]);
    await new Promise(setImmediate);
    expect(String(Buffer.concat(parts.splice(0))) === PAYLOADS[index], `payload ${index}`).toBe(true);
    decoder.removeAllListeners('close').removeAllListeners('error');
  }
  decoder.destroy();
}

test('zlib decodes each zlib-stream message', () => expectEachToDecode('zlib-stream', zlib.createInflate()));

test('each zlib-stream message ends with the suffix that libraries look for', () => {
  expect(new Set(encodeAll('zlib-stream').map((message) => message.subarray(-4).toString('hex')))).toEqual(
    new Set(['0000ffff']),
  );
});

// Node has zstd from 22.15 on.
test.runIf('createZstdDecompress' in zlib)("Node's zstd decodes each zstd-stream message", () =>
  expectEachToDecode('zstd-stream', zlib.createZstdDecompress()),
);

test('fzstd decodes each zstd-stream message', () => {
  const parts: Buffer[] = [];
  const decoder = new Decompress((part) => parts.push(Buffer.from(part)));
  for (const [index, message] of encodeAll('zstd-stream').entries()) {
    decoder.push(message);
    expect(String(Buffer.concat(parts.splice(0))) === PAYLOADS[index], `payload ${index}`).toBe(true);
  }
});

test('without compression a payload stays text, and an unknown compression has no encoder', () => {
  expect(createEncoder(null)?.('{}')).toBe('{}');
  expect(createEncoder('constructor')).toBeUndefined();
});
